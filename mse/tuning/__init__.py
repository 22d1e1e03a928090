"""Choosing the parameters of procedures: one to meet a target, or several for a Pareto front."""
