"""A run from a case to its results: the steps, the cache and the output folder. Nothing here imports Dagster."""
