"""All that is particular to France: INSEE's titles and codes, the publishers' habits, Corsica and the borders."""
