# One region of the French case in the autumn. Supply and the national warehouse shrink to its share of the people.
format_version: 3
based_on: france-autumn
name: Bretagne, in the autumn
budget: 120000000
area: {regions: ["53"]}
network: {demand_points: 12}
centres: {count: 25}
assumed:
  budget: Invented. It is about the region's share of the national one.
  centres.count: About the region's share of the paper's 500 centres.
  network.demand_points: About three for each department, as in the national case.
