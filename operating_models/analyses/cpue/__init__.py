"""Standardising catch per unit effort. `standardise.py` joins the steps."""
