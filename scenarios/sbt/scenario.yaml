# Southern bluefin tuna, after the grid and trials of CCSBT (2008). README.md says which choices are ours.
format: 1
name: sbt
description: >-
  Southern bluefin tuna on the CCSBT's 2008 grid of 432 operating models. The data are simulated, apart from the aerial
  and troll series, so the results are not advice on the real stock.
seed: 2008
replicates: 2000

data:
  catch: catch.csv
  indices: cpue.csv
  age_compositions: age_compositions.csv
  length_compositions: length_compositions.csv
  tags: tags.csv
units: {weight: kg, biomass: t}

operating_model:
  conditioning:
    method: catch_at_age
    first_year: 1931
    tags: {reporting: 0.65, initial_loss: 0.05, shedding: 0.1}
    harvest_limits: [{fleet: surface, age: 3, years: 2003-2004, share: 0.6}]
  ages: 0-30
  seasons: [1, 1]
  catch_equation: pulse
  pulse_time: 0
  max_f: 4.6 # lets a pulse take 90% of an age in half a year
  natural_mortality: {curve: power, young: 0.4, old: 0.1, from_age: 1, to_age: 10, power: 0.7}
  length: {curve: von_bertalanffy, linf: 183, k: 0.18, t0: -1}
  length_cv: 0.07
  weight: {curve: von_bertalanffy, linf: 183, k: 0.18, t0: -1, a: 2.0e-5, b: 3}
  maturity: {ages: {10+: 1}}
  recruitment:
    curve: beverton_holt
    steepness: 0.55
    sd: 0.6
    bias_correction: full # as in the commission's model
    autocorrelation_years: 1965-2002
    redrawn_years: 2 # with the recruits of 2008, ages 0-2 at the start of the projection
  starting_error: {ages: {3-4: 0.4}}
  fleets: # shares of the TAC are the reported tonnes of 2007
    LL1:
      selectivity: {fit: by_age, ages: 2-17, smoothness: 0.2, blocks: {1956-2005: 4, 2006-2007: 1}, change_sd: 0.5}
      selectivity_noise: {sd: 0.2, correlation: 0.7, every: 4}
      market: {file: market.csv, column: case_1, lags: [0.07, 0.86, 0.07], years: 1989-2005, repeat_last: 1}
      seasons: [0, 1]
      share: 4700
    LL2:
      selectivity: {fit: by_age, ages: 2-9, older: zero, smoothness: 0.2, blocks: [2002, 2006], change_sd: 0.5}
      seasons: [0, 1]
      share: 1000
    LL3:
      selectivity: {fit: by_age, ages: 2-17, smoothness: 0.2}
      seasons: [1, 0]
      share: 0
    LL4:
      selectivity: {fit: by_age, ages: 8-22, smoothness: 0.2}
      seasons: [1, 0]
      share: 0
    Indonesia:
      selectivity: {fit: by_age, ages: 6-25, smoothness: 0.2, blocks: {1992-2006: 2}, change_sd: 0.5}
      seasons: [1, 0]
      share: 900
    surface:
      selectivity:
        {fit: by_age, ages: 0-7, older: zero, smoothness: 0.7, blocks: {1956-1996: 4, 1997-2007: 1}, change_sd: 2}
      catch_multiplier: 1.2
      seasons: [1, 0]
      share: 5200
  indices:
    cpue: &cpue
      column: w0.5
      fleet: LL1
      measure: numbers
      time: 0.5
      catchability_ages: 4-18
      overcatch_share: 0.25
      creep: 0.005
      creep_from: 1969
      creep_form: linear
      cv_floor: 0.2
    aerial: {file: aerial.csv, selectivity: {ages: {2: 0.5, 3-4: 1}}, time: 0, cv: 0.2, extra_sd: estimate}
    troll: {file: troll.csv, selectivity: {ages: {1: 1}}, measure: numbers, time: 0, errors: normal, weight: 0}

grid:
  steepness: {set: recruitment.steepness, levels: [0.385, 0.55, 0.73], weights: [0.2, 0.6, 0.2]}
  M0: {set: natural_mortality.young, levels: [0.3, 0.4, 0.5]}
  M10: {set: natural_mortality.old, levels: [0.07, 0.1, 0.14]}
  omega: {set: indices.cpue.power, levels: [0.75, 1], weights: [0.4, 0.6]}
  CPUE: {set: indices.cpue.column, levels: [w0.5, w0.8]}
  q ages: {set: indices.cpue.catchability_ages, levels: [4-18, 8-12], weights: [0.67, 0.33]}
  sample size:
    set: conditioning.sample_sizes
    levels: {square root: {power: 0.5}, half: {multiplier: 0.5}}

robustness: # Each cell of the small trials has only 20 draws, to save time.
  over-catch in CPUE:
    description: Reported effort took 50% or 75% of the unreported catch. Six cells for each.
    replicates: 600
    conditioning.draws: 20
    grid:
      <<: &six_cells # steepness and omega still vary
        M0: {only: [0.4]}
        M10: {only: [0.1]}
        CPUE: {only: [w0.5]}
        q ages: {only: [4-18]}
        sample size: {only: [square root]}
      over-catch share: {set: indices.cpue.overcatch_share, levels: [0.5, 0.75]}
  second market case:
    description: The second series of market sales sets the unreported catch. Six cells.
    replicates: 600
    conditioning.draws: 20
    grid: *six_cells
    fleets.LL1.market.column: case_2
  uncorrelated start:
    description: Future recruitment does not follow on from the last estimates. The whole grid.
    recruitment.continues: false
  troll survey:
    description: The troll survey is fitted too. Six cells.
    replicates: 600
    conditioning.draws: 20
    grid: *six_cells
    indices.troll.weight: 1
  CPUE to 1992:
    description: CPUE after 1992 is left out. Six cells.
    replicates: 600
    conditioning.draws: 20
    grid: *six_cells
    indices.cpue.years: 1969-1992
    indices.cpue.gaps: [1993-2007] # a pause: it is still collected in future
  five CPUE series:
    description: Five rival CPUE series. Six cells for each.
    replicates: 600
    conditioning.draws: 20
    grid:
      <<: *six_cells
      CPUE: {levels: [w0.5, w0.8, series_3, series_4, series_5]}
  CPUE split at 1986:
    description: CPUE before 1986 has a catchability of its own. Six cells.
    replicates: 600
    conditioning.draws: 20
    grid:
      <<: *six_cells
      omega:
        set: null
        levels:
          0.75: {indices.cpue.power: 0.75, indices.early_cpue.power: 0.75}
          1: {indices.cpue.power: 1, indices.early_cpue.power: 1}
        weights: [0.4, 0.6]
    indices.cpue.years: 1986-2006
    indices.early_cpue: {<<: *cpue, years: 1969-1985, gaps: [2008-]}
  likelihood weights:
    description: M0, M10 and omega are weighted by their fit as well as their priors. The whole grid.
    grid: {M0: {weighting: likelihood}, M10: {weighting: likelihood}, omega: {weighting: likelihood}}
  trust the aerial survey:
    description: CPUE has a CV of 0.3, and the aerial survey no extra variance. Six cells.
    replicates: 600
    conditioning.draws: 20
    grid: *six_cells
    indices.cpue.cv: 0.3
    indices.aerial.extra_sd: 0

# The current TAC of 11,810 t, taken in 2008 and 2009, is an assumption.
management: {first_year: 2010, last_year: 2030, interval: 3, data_lag: 2, agreed_catch: 11810}

procedures:
  TAC - 4000: {rule: constant_catch, tac: 7810}
  TAC - 2000: {rule: constant_catch, tac: 9810}
  Current TAC: {rule: constant_catch, tac: 11810}
  TAC + 2000: {rule: constant_catch, tac: 13810}
  TAC + 4000: {rule: constant_catch, tac: 15810}
  Indicators: {rule: indicator_rule, indices: [cpue, aerial], cut: 0.2, rise: 0.1}
  CPUE trend: {rule: index_slope, index: cpue, gain: 2, start: 0.7, limits: {max_change: 0.3}}
  CPUE target: {rule: index_target, index: cpue, catch_multiplier: 0.8, limits: {max_change: 0.3}}
  Tuned CPUE target:
    rule: index_target
    index: cpue
    limits: {max_change: 0.5}
    tune: {parameter: catch_multiplier, range: [0.3, 2], statistic: Median B2022/B2008, target: 1}
  Production model:
    rule: hockey_stick
    estimator: {name: production, indices: [cpue], shape: 0}
    limit: 0.02
    trigger: 0.2
    limits: {max_change: 0.5}

objectives: # illustrations, not the commission's policy
  No further decline:
    {statistic: probability, years: 2022, relative_to: 2008, above: 1, at_least: 0.7, description: An illustration.}
  Low risk: {statistic: risk_2, relative_to: ssb0, below: 0.03, at_most: 0.1, description: An illustration.}
  Steady catch: {statistic: variability, at_most: 0.1, description: An illustration.}

statistics: # B is spawning biomass on 1 January
  P(B2014 > B2004): {statistic: probability, of: ssb, years: 2014, relative_to: 2004, above: 1}
  P(B2014 > B2008): {statistic: probability, of: ssb, years: 2014, relative_to: 2008, above: 1}
  Median B2014/B2004: {statistic: median, of: ssb, years: 2014, relative_to: 2004}
  10th percentile B2014/B2004: {statistic: quantile, quantile: 0.1, of: ssb, years: 2014, relative_to: 2004}
  Median B2014/B2008: {statistic: median, of: ssb, years: 2014, relative_to: 2008}
  10th percentile B2014/B2008: {statistic: quantile, quantile: 0.1, of: ssb, years: 2014, relative_to: 2008}
  Median B2022/B2004: {statistic: median, of: ssb, years: 2022, relative_to: 2004}
  10th percentile B2022/B2004: {statistic: quantile, quantile: 0.1, of: ssb, years: 2022, relative_to: 2004}
  Median B2022/B2008: {statistic: median, of: ssb, years: 2022, relative_to: 2008}
  10th percentile B2022/B2008: {statistic: quantile, quantile: 0.1, of: ssb, years: 2022, relative_to: 2008}
  Median B2022/B1980: {statistic: median, of: ssb, years: 2022, relative_to: 1980}
  10th percentile B2022/B1980: {statistic: quantile, quantile: 0.1, of: ssb, years: 2022, relative_to: 1980}
  Median B2008/B1980: {statistic: median, of: ssb, years: 2008, relative_to: 1980}
  Median B2008/B0: {statistic: median, of: ssb, years: 2008, relative_to: ssb0}
  Mean catch: {statistic: mean, of: catch}
  LL1 effort over 2008: {statistic: median, of: effort, fleet: LL1, relative_to: 2008}
