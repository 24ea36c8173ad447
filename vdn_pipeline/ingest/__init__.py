"""From publishers' and users' files to tidy tables, with an account of every row."""
