"""Where the campaign stands: records in, the instance of the remaining weeks out. Nothing here calls a solver."""
