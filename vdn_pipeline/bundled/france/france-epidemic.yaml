# France, against an invented epidemic that responds to the doses. docs/epidemic.md explains each figure.
format_version: 3
based_on: france
name: France, with an epidemic
budget: 2300000000
firm_weeks: 2
weekly_floor: 0.5
min_doses: 10
files:
  mixing: mixing.csv  # merged from Mistry et al., Nature Communications 12, 323 (2021)
epidemic:
  reproduction: 1.4
  immune_share: 0.12
  infected_share: 0.003
risk_classes:
  0-17:
    name: Aged under 18
    min_age: 0
    max_age: 17
    share: 0.212
    eligible: false
    susceptibility: 0.5
    admission_ratio: 0.001
    fatality_ratio: 0.00001
    # The paper has no children, so they count for nothing in its rates.
    infection: 0
    death: 0
    contacts_low: 0
    contacts_high: 0
    hospital_cost: 0
    dose_cost: 0
  18-49: {uptake: 0.72, pace: 0.25, priority: 4, admission_ratio: 0.01, fatality_ratio: 0.0003}
  50-64: {uptake: 0.85, pace: 0.25, priority: 3, admission_ratio: 0.035, fatality_ratio: 0.004}
  65-74: {uptake: 0.9, pace: 0.22, priority: 2, admission_ratio: 0.085, fatality_ratio: 0.018}
  75+: {uptake: 0.88, pace: 0.18, priority: 1, admission_ratio: 0.2, fatality_ratio: 0.08}
vaccines:
  pfizer: {severe_first: 0.925, severe_second: 0.96, onset_weeks: 2}
  moderna: {severe_first: 0.9, severe_second: 0.975, onset_weeks: 2}
  astrazeneca: {severe_first: 0.82, severe_second: 0.87, onset_weeks: 2}
  janssen: {severe_first: 0.86, onset_weeks: 2}
scenarios:
  s3: {variant_factor: 1.3, variant_week: 5, variant_weeks: 6, severity_factor: 1.5}
  s4: {variant_factor: 1.3, variant_week: 5, variant_weeks: 6, severity_factor: 1.5}
  s5: {lockdown_factor: 0.8, lockdown_week: 6}
  s6: {lockdown_factor: 0.8, lockdown_week: 6}
  s7: {variant_factor: 1.3, variant_week: 5, variant_weeks: 6, severity_factor: 1.5, lockdown_factor: 0.8, lockdown_week: 6}
  s8: {variant_factor: 1.3, variant_week: 5, variant_weeks: 6, severity_factor: 1.5, lockdown_factor: 0.8, lockdown_week: 6}
assumed:
  budget: Invented, at about €35 for each resident.
  firm_weeks: Orders are taken to be signed two weeks ahead.
  weekly_floor: No department is taken to accept less than half its share.
  min_doses: About one vial.
  risk_classes.*.pace: Round figures near the fastest week that each age reached in France in 2021.
  risk_classes.*.priority: The oldest are called first, as in France in 2021.
  epidemic.reproduction: The epidemic is invented, and the same everywhere.
  epidemic.immune_share: The epidemic is invented, and the same everywhere.
  epidemic.infected_share: The epidemic is invented, and the same everywhere.
  risk_classes.0-17: Children are not vaccinated, and are taken to be half as susceptible as adults.
  risk_classes.*.uptake: Round figures for the share who will come.
  risk_classes.*.admission_ratio: Round figures for COVID-19.
  risk_classes.*.fatality_ratio: Round figures for COVID-19.
  vaccines.*.severe_first: A dose is taken to halve the risk of severe illness in those who are still infected.
  vaccines.*.severe_second: A dose is taken to halve the risk of severe illness in those who are still infected.
  vaccines.*.onset_weeks: A round figure for COVID-19 vaccines.
  scenarios.*.variant_*: The variant is invented.
  scenarios.*.severity_factor: The variant is invented.
  scenarios.*.lockdown_*: The lockdown is invented.
