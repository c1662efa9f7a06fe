"""L. Pareschi, *Monte Carlo methods for integro-differential equations*, lecture 1."""
