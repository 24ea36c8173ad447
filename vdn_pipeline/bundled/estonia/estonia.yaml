# Estonia's towns and villages of about 500 people or more, from GeoNames (CC BY 4.0), in its 15 counties.
# Only the places are data. Everything else is an assumption, listed at the end: this is an example, not advice.
format_version: 1
name: Estonia (example)
geography: own
weeks: 16
files:
  population: places.csv
network:
  demand_points: 18
centres:
  count: 24
storage:
  national: {capacities: [100000, 200000], cabinets: [1, 2]}
  region: {capacities: [50000, 100000], cabinets: [1, 2]}
  department: {capacities: [20000, 40000], cabinets: [0.5, 1]}
risk_classes:
  health_workers:
    {name: Health workers, share: 0.025, infection: 8, death: 1, contacts_low: 20, contacts_high: 50,
     hospital_cost: 1500, dose_cost: 2}
  diabetes:
    {name: Adults under 65 with diabetes, share: 0.03, infection: 5, death: 6, contacts_low: 10, contacts_high: 30,
     hospital_cost: 5000, dose_cost: 3}
  65+:
    {name: Aged 65 and over, share: 0.2, infection: 6, death: 10, contacts_low: 3, contacts_high: 15,
     hospital_cost: 6500, dose_cost: 5}
  adults:
    {name: Other adults, share: 0.55, infection: 4, death: 1.5, contacts_low: 15, contacts_high: 45,
     hospital_cost: 1500, dose_cost: 2}
  teenagers:
    {name: Aged 12 to 17, share: 0.06, infection: 4, death: 0.05, contacts_low: 20, contacts_high: 50,
     hospital_cost: 300, dose_cost: 2}
vaccines:
  mrna:
    {name: mRNA vaccine, doses: 2, dose_gap_weeks: 4, effectiveness_first: 0.85, effectiveness_second: 0.92, price: 20,
     order_cost: 2000, max_order: 60000, lead_weeks: 2, delivered_share: 0.85, holding_cost: 0.08, transport_cost: 5,
     cabinet_cost: 15000}
  vector:
    {name: One-dose vector vaccine, doses: 1, effectiveness_first: 0.72, price: 10, order_cost: 2000, max_order: 20000,
     lead_weeks: 2, delivered_share: 0.8, holding_cost: 0.02, transport_cost: 2, cabinet_cost: 5000,
     not_for: [teenagers]}
scenarios:
  expected: {name: As expected, probability: 0.5, regret_limit: 0.4}
  late: {name: Late deliveries, probability: 0.3, regret_limit: 0.4, lead_factor: 2, delivered_factor: 0.7}
  variant: {name: New variant, probability: 0.2, regret_limit: 0.4, variant: true, infection_factor: 3, death_factor: 1.5}
assumed:
  files.population: >-
    GeoNames' counts are of mixed years and leave out the smallest villages, about a quarter of the people.
    The three supply regions are made up.
  weeks: Four months, to keep the example quick.
  network: No Estonian figure was used.
  centres: Centres are candidates placed by population.
  queue: The French case's figures.
  storage: The French case's figures, with smaller warehouses.
  epidemic: The French case's figures.
  risk_classes: Round figures chosen for the example.
  vaccines: Modelled on the paper's vaccines, with supply in proportion to the population.
  scenarios: Chosen for the example.
