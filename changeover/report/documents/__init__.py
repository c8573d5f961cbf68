"""The files that people open: pages, workbooks and CSV files."""
