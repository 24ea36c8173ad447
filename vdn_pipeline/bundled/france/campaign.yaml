# The campaign of Mohammadi, Dehghan, Pirayesh and Dolgui, Omega 113 (2022) 102725, Tables 3 to 5.
# A case uses each of these sections unless it has its own. Shares of residents are INSEE's for 2021.
risk_classes:
  18-49:
    name: Aged 18 to 49
    min_age: 18
    max_age: 49
    share: 0.3865
    infection: 4
    death: 1
    contacts_low: 15
    contacts_high: 50
    hospital_cost: 1500
    dose_cost: 2
  50-64:
    name: Aged 50 to 64
    min_age: 50
    max_age: 64
    share: 0.1921
    infection: 6
    death: 3
    contacts_low: 10
    contacts_high: 35
    hospital_cost: 3000
    dose_cost: 3
  65-74:
    name: Aged 65 to 74
    min_age: 65
    max_age: 74
    share: 0.1131
    infection: 5
    death: 7
    contacts_low: 5
    contacts_high: 25
    hospital_cost: 6000
    dose_cost: 5
  75+:
    name: Aged 75 and over
    min_age: 75
    share: 0.0963
    infection: 8
    death: 13
    contacts_low: 2
    contacts_high: 10
    hospital_cost: 7000
    dose_cost: 5
vaccines:
  pfizer:
    name: Pfizer-BioNTech
    doses: 2
    dose_gap_weeks: 4
    effectiveness_first: 0.85
    effectiveness_second: 0.92
    price: 20
    holding_cost: 0.08
    transport_cost: 5
    lead_weeks: 4
    delivered_share: 0.8
    max_order: 4000000
    cabinet_cost: 15000
    order_cost: 100000
  moderna:
    name: Moderna
    doses: 2
    dose_gap_weeks: 4
    effectiveness_first: 0.8
    effectiveness_second: 0.95
    price: 35
    holding_cost: 0.13
    transport_cost: 5
    lead_weeks: 4
    delivered_share: 0.75
    max_order: 1500000
    cabinet_cost: 12000
    order_cost: 100000
  astrazeneca:
    name: AstraZeneca
    doses: 2
    dose_gap_weeks: 4
    effectiveness_first: 0.64
    effectiveness_second: 0.74
    price: 4
    holding_cost: 0.01
    transport_cost: 2
    lead_weeks: 2
    delivered_share: 0.9
    max_order: 3000000
    cabinet_cost: 5000
    order_cost: 100000
    not_for: [18-49]
  janssen:
    name: Johnson & Johnson
    doses: 1
    effectiveness_first: 0.72
    price: 10
    holding_cost: 0.02
    transport_cost: 2
    lead_weeks: 4
    delivered_share: 0.7
    max_order: 1000000
    cabinet_cost: 5000
    order_cost: 100000
    not_for: [18-49]
scenarios:
  s1:
    name: Baseline
    probability: 0.1
    regret_limit: 0.4
  s2:
    name: Disruption
    probability: 0.15
    regret_limit: 0.4
    delivered_factor: 0.6
    supply_factor: 0.8
    lead_factor: 2
    service_factor: 0.7
    failure_factor: 3
    repair_factor: 0.8
    service_scv_factor: 1.5
    stock_hit_factor: 2
    stock_saved_factor: 0.8
    capacity_hit_factor: 2
    capacity_saved_factor: 0.6
  s3:
    name: New variant
    probability: 0.1
    regret_limit: 0.2
    variant: true
    death_factor: 2
    infection_factor: 4
  s4:
    name: New variant and disruption
    probability: 0.15
    regret_limit: 0.2
    variant: true
    death_factor: 2
    infection_factor: 4
    delivered_factor: 0.6
    supply_factor: 0.8
    lead_factor: 2
    service_factor: 0.7
    failure_factor: 3
    repair_factor: 0.8
    service_scv_factor: 1.5
    stock_hit_factor: 2
    stock_saved_factor: 0.8
    capacity_hit_factor: 2
    capacity_saved_factor: 0.6
  s5:
    name: Lockdown
    probability: 0.1
    regret_limit: 0.4
    death_factor: 0.5
    contacts_factor: 0.1
    infection_factor: 0.5
  s6:
    name: Lockdown and disruption
    probability: 0.15
    regret_limit: 0.4
    death_factor: 0.5
    contacts_factor: 0.1
    infection_factor: 0.5
    delivered_factor: 0.6
    supply_factor: 0.8
    lead_factor: 2
    service_factor: 0.7
    failure_factor: 3
    repair_factor: 0.8
    service_scv_factor: 1.5
    stock_hit_factor: 2
    stock_saved_factor: 0.8
    capacity_hit_factor: 2
    capacity_saved_factor: 0.6
  s7:
    name: Lockdown and new variant
    probability: 0.1
    regret_limit: 0.3
    variant: true
    death_factor: 0.8
    contacts_factor: 0.1
  s8:
    name: Lockdown, new variant and disruption
    probability: 0.15
    regret_limit: 0.3
    variant: true
    death_factor: 0.8
    contacts_factor: 0.1
    delivered_factor: 0.6
    supply_factor: 0.8
    lead_factor: 2
    service_factor: 0.7
    failure_factor: 3
    repair_factor: 0.8
    service_scv_factor: 1.5
    stock_hit_factor: 2
    stock_saved_factor: 0.8
    capacity_hit_factor: 2
    capacity_saved_factor: 0.6
