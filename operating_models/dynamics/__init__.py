"""How each kind of stock lives through a year, and its reference points."""
