"""Reading a results file, and working out statistics and tables from it."""
