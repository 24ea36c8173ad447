"""How the fit would have forecast a case's own records."""
