# France in an invented autumn: most adults have a course that is fading, and a variant may arrive that escapes it.
format_version: 3
based_on: france-epidemic
name: France, in the autumn
booster_after_weeks: 22
files:
  last_doses: autumn-doses.csv
epidemic:
  reproduction: 2.6
  immune_share: 0.25
  infected_share: 0.002
  immunity_days: 500
risk_classes:
  18-49: {uptake: 0.85, booster_uptake: 0.7}
  50-64: {uptake: 0.92, booster_uptake: 0.8}
  65-74: {uptake: 0.95, booster_uptake: 0.9}
  75+: {uptake: 0.93, booster_uptake: 0.9}
vaccines:
  pfizer: {protection: mrna}
  moderna: {protection: mrna}
  astrazeneca: {protection: vector}
  janssen: {protection: vector}
variants:
  escaping:
    first_week: 4
    doubling_days: 5
    infection_factor: 0.6
    severe_factor: 0.9
    severity_factor: 0.6
    scenarios: [s3, s4, s7, s8]
scenarios:
  s3: {variant_factor: 1, severity_factor: 1}
  s4: {variant_factor: 1, severity_factor: 1}
  s7: {variant_factor: 1, severity_factor: 1}
  s8: {variant_factor: 1, severity_factor: 1}
assumed:
  booster_after_weeks: About five months, as in France in December 2021.
  files.last_doses: Invented. The oldest were vaccinated first, and three adults in four have a course.
  epidemic.immunity_days: A round figure for COVID-19.
  risk_classes.*.booster_uptake: Round figures for the share who will come again.
  variants: The variant is invented.
