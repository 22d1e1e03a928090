"""Many length samples at once, as mixtures of normal age groups (Yamakawa 1997, section 2.2)."""
