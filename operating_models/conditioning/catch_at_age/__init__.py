"""Conditioning by a statistical catch-at-age model."""
