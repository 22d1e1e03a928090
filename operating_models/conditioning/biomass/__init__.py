"""Fitting state-space biomass models to catches and indices."""
