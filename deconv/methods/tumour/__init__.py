"""The whole tumour in two stages: its compartments, and then the split of its leukocytes."""
