"""The best use of effort in the daily model, after Yamakawa (1997), chapters 5 and 6."""
