"""Tables that are typed already: DataFrames, Parquet and AnnData."""
