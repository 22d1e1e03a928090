# The takabe stock managed by a VPA that is refitted every year in every replicate, beside a shortcut for it.
# A refit takes a millisecond, so this has fewer cells and replicates than scenario.yaml.
format: 1
name: takabe_vpa
description: Takabe at Kōzushima, with the data of Watari (2006). The procedures are illustrations.
seed: 2003
replicates: 400

data:
  catch_at_age: catch_at_age.csv
  indices: bulknet_cpue.csv
  biology: biology.csv
units: {weight: g, biomass: t}

operating_model:
  conditioning: {method: vpa, draws: 100}
  natural_mortality: 0.357
  weight: stock_weight_g # a name is a column of the biology table
  maturity: female_maturity
  recruitment: {curve: beverton_holt, steepness: 0.75}
  indices:
    bulknet: {column: log_cpue_island_model, log: true, years: 1994-, fleet: bulknet, measure: numbers}
  implementation: {sd: 0.1}
  catch_at_age: {size: 200} # fish aged from each fleet each year, for the VPA procedure
  shortcut: {sd: 0.3, autocorrelation: 0.5}

management: {first_year: 2005, last_year: 2033, interval: 1, data_lag: 2, agreed_catch: 80}

procedures:
  VPA and Japan's rule: # a new assessment every year, in every replicate
    rule: japan_type_1
    estimator:
      name: vpa
      natural_mortality: 0.357
      weight: [54.0, 116.9, 134.9, 139.0, 139.9]
      maturity: [0.13, 0.99, 1, 1, 1]
      steepness: 0.75
      fleet: bulknet
      measure: numbers
    limits: {max_change: 0.25}
  Shortcut and Japan's rule: {rule: japan_type_1, estimator: shortcut, limits: {max_change: 0.25}}
