"""Numerical tools that know nothing of fish: compiling, roots, minimising and parameters."""
