"""Fisheries that are followed day by day through a season, after Yamakawa (1997)."""
