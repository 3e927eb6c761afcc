"""Split text, workbooks and Parquet files into columns, without deciding what they mean."""
