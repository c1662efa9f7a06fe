"""The figures and tables of the papers. Each module has `Parameters`, `compute` and `plot`."""
