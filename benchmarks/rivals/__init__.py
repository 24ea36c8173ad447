"""Our compact program, handed to the strongest open solvers."""
