"""What is on disk: columns, Parquet, run folders and caches. A write is whole, or is not made."""
