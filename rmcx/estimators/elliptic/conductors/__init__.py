"""Maxwell's capacitance matrix of several conductors."""
