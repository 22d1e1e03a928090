"""The library's rules."""
