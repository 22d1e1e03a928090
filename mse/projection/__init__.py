"""Projecting all the replicates of a conditioned grid."""
