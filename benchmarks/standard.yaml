# The standard speed test: one cell, 31 ages, one fleet, Baranov, 30 years, one index rule applied yearly.
# The stock and its catches are simulated, by make_standard_catch.py.
format: 1
name: standard
description: A simulated stock, for measuring speed.
seed: 1
replicates: 100000
data: {catch: standard_catch.csv}
operating_model:
  conditioning: {method: stated, depletion: 0.35}
  ages: 0-30
  natural_mortality: 0.2
  weight: {curve: von_bertalanffy, linf: 100, k: 0.15, t0: -0.5, a: 1.0e-5, b: 3}
  maturity: {curve: logistic, a50: 6, a95: 8}
  recruitment: {curve: beverton_holt, steepness: 0.75, sd: 0.5, autocorrelation: 0.4}
  fleets:
    fishery: {selectivity: {curve: logistic, a50: 4, a95: 7}}
  indices:
    survey: {simulated: true, fleet: fishery, time: 0, sd: 0.2}
management: {first_year: 2021, last_year: 2050, interval: 1, data_lag: 1}
procedures:
  Index slope: {rule: index_slope, index: survey, gain: 1.0, limits: {max_change: 0.15}}
