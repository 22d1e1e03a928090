# Spiny lobster at Wagu, after Yamakawa (1997). README.md says which figures are his and which are invented.
format: 1
name: lobster
description: >-
  A tangle-net fishery for spiny lobster that is managed by days and mesh size, after Yamakawa (1997).
  The data and prices are simulated, so the results are not advice on the real stock. Revenue is in millions of yen.
seed: 1997
replicates: 900

data: {days: days.csv, daily_catch: daily_catch.csv, indices: cpue.csv}
units: {weight: g, biomass: t}

operating_model:
  conditioning:
    method: daily
    first_month: 8
    growth: # carapace length in mm; k and t0 are the means of the five years' estimates
      female: {linf: 78.3, k: 0.4864, t0: -0.447, amplitude: 0.548, phase: 0.146, a: 0.001525, b: 2.8667}
      male: {linf: 98.5, k: 0.3926, t0: -0.1892, amplitude: 0.727, phase: 0.001, a: 0.001005, b: 2.9601}
    eggs: {slope: 1.43, intercept: -50.92, last_age: 9} # in ten thousands
    catchability: smoothed_temperatures + moon + waves # the thesis's form XIV
    coldest_day: 133
    price_curve: {a: 1.05, b: 0.5} # the thesis's 0.0005 a kg
  ages: 1-12
  natural_mortality: 0.2
  recent_years: 5
  recruitment: {curve: beverton_holt, steepness: 0.9}
  implementation: {sd: 0.05}
  indices: {cpue: {sd: 0.15}}

grid:
  M: {set: natural_mortality, levels: [0.1, 0.2, 0.3], weights: [1, 2, 1]}
  steepness: {set: recruitment.steepness, levels: [0.8, 0.9, 1.0], weights: [1, 2, 1]}

robustness:
  poor settlement:
    description: Recruitment is halved for four years.
    recruitment.multiplier: {1998-2001: 0.5}

management: {first_year: 1995, last_year: 2014}

optimise: # for mse optimise, which made policy.csv. The amounts are illustrative, in millions of yen a boat-day
  boats: 30
  cost: 0.012
  bycatch: 0.002
  discount_rate: 0.04
  escapement: 90000
  target_spr: 0.3
  selectivity: l50

procedures:
  Today's practice: {rule: constant_effort}
  Optimal at once: {rule: fishing_calendar, policy: policy.csv}
  Optimal over 5 years: {rule: fishing_calendar, policy: policy.csv, limits: {phase_in: 5}}
  Follow CPUE:
    rule: fishing_calendar
    effort: 0.7
    gain: 1
    description: Today's days and mesh at 70% of the effort, and less again when the CPUE is below its past mean.

objectives: # illustrations, not anyone's policy
  Enough eggs: {statistic: mean, of: spr, years: 2005-2014, at_least: 0.25}
  First year's revenue: {statistic: median, of: revenue, years: 1995, at_least: 80}

statistics:
  Revenue: {statistic: mean, of: revenue}
  Revenue in a bad year: {statistic: quantile, quantile: 0.1, of: revenue, over_years: min}
  Mean catch: {statistic: mean, of: catch}
  Effort: {statistic: mean, of: effort}
  Spawners over unfished: {statistic: median, of: ssb, years: 2005-2014, relative_to: ssb0}
