"""One check of every sample: what is measured in it, and what is flagged as odd."""
