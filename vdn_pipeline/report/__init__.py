"""The reporting tables, vdn.duckdb, and the page and the workbook that are built from it."""
