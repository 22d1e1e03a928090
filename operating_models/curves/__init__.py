"""Growth, recruitment, selectivity, production and catchability. Each equation is written once, here."""
