"""Dagster's assets, checks, jobs, sensor and schedule. No other package imports Dagster."""
