"""Performance statistics: what they mean, their value in each replicate, and their weighted pooling."""
