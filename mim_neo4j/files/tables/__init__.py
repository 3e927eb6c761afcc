"""Tables of any meaning, from text, workbooks and Parquet."""
