"""The results file: writing it, reading it, and showing it in a terminal."""
