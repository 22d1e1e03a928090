"""Models that follow a stock as one biomass: surplus production, and delay-difference."""
