"""Archives, Parquet, JSON lines, DataFrames and ods; and the names of what cannot be read."""
