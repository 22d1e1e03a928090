"""What a scenario may say about an operating model, as validated and frozen objects."""
