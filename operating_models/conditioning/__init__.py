"""Fitting operating models to data. `methods.prepare` is the way in."""
