"""The instance, the plan, the Pyomo equations, and the replay that verifies a plan."""
