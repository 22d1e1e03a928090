"""What a manager may do: observations in, advice out. Nothing here is ever handed the true state."""
