"""The tables of an instance and of a plan, with their checks: a file for each subject, which `tables.py` gathers."""
