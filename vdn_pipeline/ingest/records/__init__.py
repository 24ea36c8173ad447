"""What really happened, from the files that a ministry keeps: doses, deliveries, stock, admissions and deaths."""
