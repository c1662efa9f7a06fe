"""Walk on stars, for mixed Dirichlet, Neumann and Robin conditions."""
