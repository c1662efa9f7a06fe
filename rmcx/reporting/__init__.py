"""What people are shown: claims, tables, plots and the report."""
