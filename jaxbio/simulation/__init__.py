"""`simulate`, `steady` and `elasticities`, with their results, tables, plots and reports."""
