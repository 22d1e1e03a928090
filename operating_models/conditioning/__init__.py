"""Fitting operating models to data. `methods.set_up` is the way in."""
