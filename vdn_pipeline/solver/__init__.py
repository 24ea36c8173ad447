"""From an instance to a verified plan and a proven bound."""
