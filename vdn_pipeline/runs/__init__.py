"""What outlives a run: the output folder, the cache of steps, and the history."""
