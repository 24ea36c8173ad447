"""Plans a national vaccination campaign."""
