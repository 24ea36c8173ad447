"""What every other package must agree on: errors, words, the calendar, the settings and the objectives."""
