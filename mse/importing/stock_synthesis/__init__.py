"""Stock Synthesis output, versions 3.24 and 3.30: one run, or a folder of runs."""

from mse.importing.stock_synthesis.grid import convert, recognises

__all__ = ["convert", "recognises"]
