"""From tidy tables to an instance: demand points, sites, lanes, coverage, scenarios and centre capacity."""
