"""Applying tested procedures to the real data."""
