"""Tables of text, the words in them, and formulas on their columns."""
