"""What happens in each scenario: supply, disruption and the epidemic."""
