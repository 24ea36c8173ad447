"""What differs between countries: a profile for any country, and one for France."""
