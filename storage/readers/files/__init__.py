"""Bytes to cells: text, delimited, workbook, Parquet, XML."""
