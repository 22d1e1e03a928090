"""Assessment models: arrays in, a fit out. Conditioning and the loop's estimators share them."""
