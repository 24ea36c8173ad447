"""Questions that take many solves to answer. `catalogue.run_study` runs one."""
