# A scenario of format 1, which every later version must still read. Do not edit it.
format: 1
name: simulated
description: A simulated stock with invented catches, kept to test that old files open.
seed: 7
replicates: 40

data: {catch: catch.csv}
units: {weight: kg, biomass: t}

operating_model:
  conditioning: {method: stated, depletion: 0.4}
  ages: 0-12
  natural_mortality: 0.25
  weight: {curve: von_bertalanffy, linf: 1.7, k: 0.3, t0: -0.5, b: 3}
  maturity: {ages: {3: 0.5, 4+: 1}}
  recruitment: {steepness: 0.75, sd: 0.4}
  fleets:
    trawl: {selectivity: {curve: logistic, a50: 3, a95: 5}}
  indices:
    survey: {simulated: true, sd: 0.2, fleet: trawl}

grid:
  M: {set: natural_mortality, levels: [0.2, 0.3], weights: [3, 1]}

robustness:
  poor recruitment: {recruitment.multiplier: {2021-2025: 0.5}}

management: {first_year: 2021, last_year: 2030}

procedures:
  Constant: {rule: constant_catch, tac: 80}
  Slope: {rule: index_slope, limits: {max_change: 0.2}}

objectives:
  Safe: {statistic: probability, of: ssb, relative_to: ssb0, above: 0.3, at_least: 0.9}

statistics:
  Mean catch: {statistic: mean, of: catch}
  Final SSB: {statistic: mean, of: ssb, years: 2030}
