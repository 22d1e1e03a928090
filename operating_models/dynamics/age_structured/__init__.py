"""Age-structured dynamics with fleets, seasons and groups."""
