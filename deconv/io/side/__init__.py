"""Side tables: what users say about their samples and cell types, beside the expression."""
