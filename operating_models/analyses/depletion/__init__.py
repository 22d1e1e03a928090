"""Abundance from the fall in catch rates as a closed population is fished down."""
