"""Getting input files from their publishers."""
