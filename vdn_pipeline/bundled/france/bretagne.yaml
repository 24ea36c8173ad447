# One region of the French case. Supply and the national warehouse shrink to its share of the population.
format_version: 1
based_on: france
name: Bretagne
area:
  regions: ["53"]
network:
  demand_points: 12
centres:
  count: 25
assumed:
  centres.count: About the region's share of the paper's 500 centres.
  network.demand_points: About three for each department, as in the national case.
