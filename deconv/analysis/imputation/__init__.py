"""Each cell type's mean expression, from a cohort and its proportions."""
