"""Who lives where: the area to plan, its places and its demand points."""
