"""Prints the tutorial's two simulated tables: a Schaefer stock that is fished down and partly recovers."""

import numpy as np

R, K = 0.4, 10_000  # so MSY is 1,000 t
YEARS = np.arange(2006, 2026)
HARVEST = np.interp(YEARS, [2006, 2012, 2016, 2019, 2025], [0.05, 0.36, 0.36, 0.13, 0.2])

random = np.random.default_rng(3)
biomass = [float(K)]
for rate in HARVEST[:-1]:
    last = biomass[-1]
    biomass.append(last * (1 + R * (1 - last / K) - rate) * random.lognormal(0, 0.05))
cpue = 0.005 * np.array(biomass) * random.lognormal(0, 0.12, len(YEARS))

print("year,catch", *(f"{year},{t:.0f}" for year, t in zip(YEARS, HARVEST * biomass, strict=True)), sep="\n")
print()
print("year,cpue", *(f"{year},{value:.1f}" for year, value in zip(YEARS, cpue, strict=True)), sep="\n")
