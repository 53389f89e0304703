"""Tables as people keep them, whatever they describe: text, workbooks, Parquet files and data frames."""
