"""Results and findings as users hold and see them."""
