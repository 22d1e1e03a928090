# Takabe (yellowstriped butterfish) at Kōzushima, Japan. The data are real; see README.md for their source.
# The grid, procedures and objectives are illustrations, not anyone's agreed policy.
format: 1
name: takabe
description: Takabe at Kōzushima, conditioned by a tuned VPA on the data of Watari (2006).
seed: 2003
replicates: 2000 # in all, spread over the cells by weight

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
  shortcut: {sd: 0.3, autocorrelation: 0.5} # the error of a stand-in for an assessment

grid:
  M: {set: natural_mortality, levels: [0.286, 0.357, 0.428], weights: [1, 2, 1]}
  steepness: {set: recruitment.steepness, levels: [0.6, 0.75, 0.9], weights: [1, 2, 1]}
  cpue:
    levels:
      island: {indices.bulknet.column: log_cpue_island_model}
      regional: {indices.bulknet.column: log_cpue_regional_model}
      hyperstable: {indices.bulknet.column: log_cpue_island_model, indices.bulknet.power: 0.75}
    weights: [2, 1, 1]

robustness:
  poor recruitment:
    description: Recruitment is halved for five years.
    recruitment.multiplier: {2006-2010: 0.5}
  catchability creep:
    description: The bulk net becomes 3% more efficient each year, and nobody notices.
    indices.bulknet.creep: 0.03
    indices.bulknet.creep_from: 2003

management: {first_year: 2005, last_year: 2033, interval: 1, data_lag: 2, agreed_catch: 80}

procedures:
  Recent catch: {rule: constant_catch, tac: 80}
  Lower catch: {rule: constant_catch, tac: 55}
  CPUE trend: {rule: index_slope, index: bulknet, gain: 1, start: 0.7, limits: {max_change: 0.25}}
  CPUE target:
    rule: index_target
    target: 1.3
    limit: 0.7
    years: 3
    baseline_years: 9
    limits: {max_change: 0.25}
  Indicators:
    rule: indicator_rule
    levels: {bulknet: 7000}
    cut: 0.15
    tolerance: 0.15
    limits: {min_tac: 30, max_tac: 80}
  Fixed harvest rate:
    rule: "rules.py:harvest_rate"
    index: bulknet
    multiplier: 0.7
    years: 2
    limits: {max_change: 0.3}
  Tuned harvest rate: # as much catch as the risk objective allows
    rule: "rules.py:harvest_rate"
    index: bulknet
    years: 2
    limits: {max_change: 0.3}
    tune: {parameter: multiplier, range: [0.4, 1.4], statistic: Low risk}
  Assessment and Japan's rule: # vpa_procedure.yaml has a real assessment in place of the shortcut
    rule: japan_type_1
    estimator: shortcut
    limits: {max_change: 0.25}

searches: # the best trade-offs that one rule can reach
  CPUE target:
    procedure: CPUE target
    parameters: {catch_multiplier: [0.5, 1.5], limits.max_change: [0.05, 0.5]}
    statistics: [Mean catch, Low risk]
    candidates: 32

objectives:
  Healthy stock: {statistic: kobe_green, years: 2019-2033, at_least: 0.6}
  Low risk: {statistic: risk_3, years: 2010-2033, relative_to: ssb0, below: 0.2, at_most: 0.1}
  Steady catch: {statistic: variability, at_most: 0.2}

statistics:
  Mean catch: {statistic: mean, of: catch}
  Catch in a bad year: {statistic: quantile, quantile: 0.1, of: catch, over_years: min}
  SSB 2033 over 2003: {statistic: median, of: ssb, years: 2033, relative_to: 2003}
