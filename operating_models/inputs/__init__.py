"""From one cell's settings and tables to checked arrays. Nothing is fitted here."""
