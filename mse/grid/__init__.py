"""Conditioning, scoring and weighting the cells of a grid."""
