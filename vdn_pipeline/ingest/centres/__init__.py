"""Lists of vaccination centres."""
