"""Fitting the daily model of several cohorts."""
