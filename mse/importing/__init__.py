"""Turning the files of other assessment tools into scenarios."""
