"""One Monte Carlo method per module, each written for the general problem, in a folder per family."""
