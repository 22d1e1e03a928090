"""Conditioning by a VPA."""
