"""The input file of ASAP 3 (NOAA Fisheries' Age Structured Assessment Program), to be refitted by our own model."""

from mse.importing.asap.conversion import convert
from mse.importing.asap.files import recognises

__all__ = ["convert", "recognises"]
