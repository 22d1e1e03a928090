"""The numerical work of turning raw data into the tables that a scenario reads."""
