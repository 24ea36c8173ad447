"""The record of each run, and the differences between two."""
