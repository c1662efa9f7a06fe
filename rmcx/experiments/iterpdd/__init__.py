"""F. Bernal and J. A. Acebrón, *A multigrid-like algorithm for probabilistic domain decomposition*."""
