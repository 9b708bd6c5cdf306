"""Cells, numbers and rows from CSV files and .xlsx workbooks."""
