"""Make a signature from single cells, or from sorted samples."""
