"""State-space production and delay-difference models."""
