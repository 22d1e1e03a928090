# Indian Ocean bigeye tuna, after Otsuyama (2018). README.md says which choices are ours.
format: 1
name: bigeye
description: >-
  Production, delay-difference and catch-at-age models of a stock like Indian Ocean bigeye tuna, after Otsuyama (2018).
  The data are simulated, so the results are not advice on the real stock.
seed: 2018
replicates: 3000

data: {catch: catch.csv, indices: cpue.csv}
units: {weight: kg, biomass: t}

operating_model:
  indices: {cpue: {}}

grid:
  model:
    description: The 35 candidates of the thesis, under its numbers.
    # `mse run` projects the thesis's best of each kind. `mse hindcast` scores them all.
    only: [BSPM2 z=0.5, DDM5 M=0.4 h=0.6, ASAP5 high M h=0.6 CV=0.2]
    levels:
      # Production models. z is the shape, and b the power of biomass that CPUE follows.
      BSPM1 Schaefer: &schaefer {conditioning: {method: production, form: schaefer}}
      BSPM2 z=0.5: &pella {conditioning: {method: production, form: pella_tomlinson, parameters: {shape: 0.5}}}
      BSPM3 Fox: &fox {conditioning: {method: production, form: fox}}
      BSPM4 z free: {conditioning: {method: production, form: pella_tomlinson}}
      BSPM5 Schaefer b free: {<<: *schaefer, indices.cpue.power: estimate}
      BSPM6 z=0.5 b free: {<<: *pella, indices.cpue.power: estimate}
      BSPM7 Fox b free: {<<: *fox, indices.cpue.power: estimate}

      # Delay-difference models. h is steepness.
      DDM1 M=0.3 h=0.6: &delay
        conditioning: {method: delay_difference, winf: 106.4, k: 0.32, t0: -0.34, recruit_age: 3}
        natural_mortality: 0.3
        recruitment.steepness: 0.6
      DDM2 M=0.3 h=0.7: {<<: *delay, natural_mortality: 0.3, recruitment.steepness: 0.7}
      DDM3 M=0.3 h=0.8: {<<: *delay, natural_mortality: 0.3, recruitment.steepness: 0.8}
      DDM4 M=0.3 h=0.9: {<<: *delay, natural_mortality: 0.3, recruitment.steepness: 0.9}
      DDM5 M=0.4 h=0.6: {<<: *delay, natural_mortality: 0.4, recruitment.steepness: 0.6}
      DDM6 M=0.4 h=0.7: {<<: *delay, natural_mortality: 0.4, recruitment.steepness: 0.7}
      DDM7 M=0.4 h=0.8: {<<: *delay, natural_mortality: 0.4, recruitment.steepness: 0.8}
      DDM8 M=0.4 h=0.9: {<<: *delay, natural_mortality: 0.4, recruitment.steepness: 0.9}
      DDM9 M=0.5 h=0.6: {<<: *delay, natural_mortality: 0.5, recruitment.steepness: 0.6}
      DDM10 M=0.5 h=0.7: {<<: *delay, natural_mortality: 0.5, recruitment.steepness: 0.7}
      DDM11 M=0.5 h=0.8: {<<: *delay, natural_mortality: 0.5, recruitment.steepness: 0.8}
      DDM12 M=0.5 h=0.9: {<<: *delay, natural_mortality: 0.5, recruitment.steepness: 0.9}

      # Catch-at-age models. CV is that of recruitment, whose sd is sqrt(ln(1 + CV^2)).
      ASAP1 low M h=0.6 CV=0.2: &low
        conditioning: {method: catch_at_age, start: free, sample_sizes: {francis: true}, detail: none}
        data.age_compositions: age_compositions.csv
        data.biology: biology.csv
        ages: 0-9
        weight: weight
        maturity: maturity
        natural_mortality: [0.8, 0.52, 0.43, 0.25, 0.25, 0.25, 0.25, 0.25, 0.25, 0.25]
        recruitment.steepness: 0.6
        recruitment.sd: 0.198
        fleets:
          longline: &fleet {selectivity: {fit: double_logistic}, sample_size: 50}
          purse seine: *fleet
          other: *fleet
        indices.cpue: {fleet: longline, measure: numbers, cv: 0.1}
      ASAP2 low M h=0.7 CV=0.2: {<<: *low, recruitment.steepness: 0.7}
      ASAP3 low M h=0.8 CV=0.2: {<<: *low, recruitment.steepness: 0.8}
      ASAP4 low M h=0.9 CV=0.2: {<<: *low, recruitment.steepness: 0.9}
      ASAP5 high M h=0.6 CV=0.2: &high
        <<: *low
        natural_mortality: [0.8, 0.67, 0.53, 0.4, 0.4, 0.4, 0.4, 0.4, 0.4, 0.4]
      ASAP6 high M h=0.7 CV=0.2: {<<: *high, recruitment.steepness: 0.7}
      ASAP7 high M h=0.8 CV=0.2: {<<: *high, recruitment.steepness: 0.8}
      ASAP8 high M h=0.9 CV=0.2: {<<: *high, recruitment.steepness: 0.9}
      ASAP1' low M h=0.6 CV=0.4: {<<: *low, recruitment.steepness: 0.6, recruitment.sd: 0.385}
      ASAP2' low M h=0.7 CV=0.4: {<<: *low, recruitment.steepness: 0.7, recruitment.sd: 0.385}
      ASAP3' low M h=0.8 CV=0.4: {<<: *low, recruitment.steepness: 0.8, recruitment.sd: 0.385}
      ASAP4' low M h=0.9 CV=0.4: {<<: *low, recruitment.steepness: 0.9, recruitment.sd: 0.385}
      ASAP5' high M h=0.6 CV=0.4: {<<: *high, recruitment.steepness: 0.6, recruitment.sd: 0.385}
      ASAP6' high M h=0.7 CV=0.4: {<<: *high, recruitment.steepness: 0.7, recruitment.sd: 0.385}
      ASAP7' high M h=0.8 CV=0.4: {<<: *high, recruitment.steepness: 0.8, recruitment.sd: 0.385}
      ASAP8' high M h=0.9 CV=0.4: {<<: *high, recruitment.steepness: 0.9, recruitment.sd: 0.385}

hindcast: # five cases: 5 and 10 years from 2006, and 5, 10 and 15 years from 2001
  cuts: [10, 15]
  horizons: [5, 10, 15]
  last_year: 2015
  grid: {model: {only: null}}

management: {first_year: 2017, last_year: 2026}

catch_ladder: {percent: [60, 70, 80, 90, 100, 110, 120, 130, 140], years: 5}

procedures: # both refit a model at every decision, and are tuned to the objective "Green in 2026"
  IOTC procedure:
    rule: iotc_bigeye
    limits: {max_change: 0.15}
    tune: {parameter: f_multiplier, range: [1, 6]}
  Fox and 40-10:
    rule: hockey_stick
    estimator: {name: production, shape: 0}
    limits: {max_change: 0.15}
    tune: {parameter: f_multiplier, range: [0.4, 2]}

# Each kind of model means something else by biomass and F, so both are taken relative to the model's own values.
objectives: # illustrations, not the commission's policy
  Green in 2026: {statistic: kobe_green, years: 2026, at_least: 0.5, description: An illustration.}
  Low risk: {statistic: risk_3, relative_to: ssb_msy, below: 0.5, at_most: 0.1, description: An illustration.}

statistics:
  P(B2026 > Bmsy): {statistic: probability, of: ssb, years: 2026, relative_to: ssb_msy, above: 1}
  P(F2026 < Fmsy): {statistic: probability, of: f, years: 2026, relative_to: f_msy, below: 1}
  Median B2026/Bmsy: {statistic: median, of: ssb, years: 2026, relative_to: ssb_msy}
  Median B2026/B2016: {statistic: median, of: ssb, years: 2026, relative_to: 2016}
  Mean catch: {statistic: mean, of: catch}
