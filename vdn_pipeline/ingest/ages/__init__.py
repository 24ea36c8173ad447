"""Tables of people by age."""
