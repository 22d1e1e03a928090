"""The layout of a results file, and writing it so that an interrupted run can go on."""
