"""Mixed boundary conditions: where Dirichlet, Neumann and Robin hold, and how the walks evaluate them."""
