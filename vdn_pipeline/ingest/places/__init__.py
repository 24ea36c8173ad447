"""Places with their people and positions, the areas that hold them, and travel times."""
