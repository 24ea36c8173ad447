"""Plans a national vaccination campaign."""

__version__ = "0.1.0"
