# A small made-up country. Replace the tables beside this file with your own, then:
#
#     vdn run case.yaml --out out
#
# A setting that is left out keeps its default, which is the French case's. docs/settings.md lists them all,
# and any can be changed for one run, as in --set weeks=20.
format_version: 3
name: Example country
geography: own            # take the places as given, not as French communes

start_date: 2027-01-04    # first day of week 1. Leave it out to go by week numbers alone
weeks: 12
horizon: fixed            # or rolling, for 12 weeks from each Monday
objective: deaths
gap: 0.01                 # stop once the plan is proven within 1% of the best

budget: 1600000           # most to spend, hospital care apart. A scenario may have its own
firm_weeks: 2             # these weeks are the same in every scenario: one order to sign
weekly_floor: 0.5         # by every week, each department has had half its share of the first doses
min_doses: 30             # in the firm weeks, no smaller shipment, and no fewer first doses at a centre
# priority: best          # has the order chosen, in place of the one in risk_classes.csv
# pace: observed          # once there are doses on record, in place of the paces there

# Each table is a CSV file, or the sheet of its name in a workbook. Paths start from this folder.
files:
  # Places, each in a department and a region. A column titled like a risk class counts that class.
  population: places.csv
  # Empty cells take the figures under `queue` and `storage.centre`. `forced` is open, shut or empty.
  centres: centres.csv
  # `uptake` is the share of the class who will come, and `pace` the share of those still waiting
  # who can come in a week. `priority` 1 is called first.
  risk_classes: risk_classes.csv
  # holding_cost is in euros per dose and week, transport_cost in euros per dose and 10,000 km.
  # The firm weeks order and ship whole packs of pack_doses.
  vaccines: vaccines.csv
  # Largest orders by week. Weeks that it leaves out take the vaccine's max_order.
  supply: supply.csv
  # Each factor multiplies a base figure; empty means 1. Probabilities sum to 1.
  scenarios: scenarios.csv
  # Doses a week that the staff can give. No department means the whole country, and no week means every week.
  staff: staff.csv
  # Doses on hand before week 1. No site or department means the national warehouse.
  stock: stock.csv
  # doses: doses.csv                 # week or date, risk_class, vaccine, dose, people: the plan starts after them
  # deliveries: deliveries.csv       # week or date, vaccine, doses: what really came
  # lots: lots.csv                   # vaccine, doses, week, use_by: a donation, or dated stock
  # incidents: incidents.csv         # incident, department, week, weeks: a site or a lane out, or stock lost
  # uptake: uptake.csv               # risk_class, department or place, share: where uptake differs
  # eligibility: eligibility.csv     # risk_class, vaccine, from, to: the weeks or dates for first doses
  # min_shares: shares.csv           # department or region, week, share: its least part of the first doses
  # signed_orders: signed.csv        # vaccine, week, doses: orders that the plan must keep
  # travel_times: travel_times.csv   # origin, destination, minutes: replaces distances

network:
  demand_points: 6        # at least one for each department
  coverage_km: 40

centres:
  count: all              # or a number, to have that many picked

queue:                    # sets the doses that a centre can give in a week
  hours: 48
  lines: [4, 6]           # each centre draws its own from this range
  service_rate: 15        # people per hour and line
  max_wait_minutes: 30

storage:                  # doses at each level, and the cabinets that it takes
  national: {capacities: [50000, 100000], cabinets: [1, 2]}
  region: {capacities: [20000, 40000], cabinets: [0.5, 1]}
  department: {capacities: [10000, 20000], cabinets: [0.3, 0.5]}
  centre: {capacities: [2000, 4000], cabinets: [0.2, 0.3]}
  loss_rate: [0.01, 0.03]

epidemic:
  infection_unit: 0.001   # weekly infection rate of a class whose `infection` is 1
  death_unit: 0.001       # death rate of a class whose `death` is 1

# The report lists these as assumptions. Remove each line once its figures are real.
assumed:
  budget: The example's figure is made up.
  weekly_floor: The example's figure is made up.
  min_doses: The example's figure is made up.
  files: The example's tables are made up.
  queue: The example's figures are made up.
  storage: The example's figures are made up.
  epidemic: The example's figures are made up.
