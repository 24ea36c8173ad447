"""The tables in which a planner states assumptions: classes, vaccines, scenarios, supply, limits and contacts."""
