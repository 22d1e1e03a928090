"""The report for a committee, and tables for a spreadsheet, both from a results file alone."""
