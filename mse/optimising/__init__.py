"""The best fishing policies of a daily model."""
