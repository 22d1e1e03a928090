"""The model of daily catches by sex and age."""
