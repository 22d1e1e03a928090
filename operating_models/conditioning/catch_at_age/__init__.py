"""A statistical catch-at-age model. Only `population` and `likelihood` need JAX, so a cached fit never loads it."""
