"""A tumour in three fits: its compartments, its leukocytes' lineages, and each lineage's types."""
