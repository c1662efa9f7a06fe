# heat: u_t = u_xx + a u + f on a lattice, with a boundary that moves in time
kind: heat
interval: [0, 1]
dx: 0.01                        # leave it out to solve the heat equation itself
define:
  u: exp(-t) * (1 + x^2)        # a quadratic solves the lattice equation exactly
initial: 1 + x^2
boundary: u                     # in x and t; evaluated at the two ends
a: sin(5*x) - t
f: -u - 2*exp(-t) - (sin(5*x) - t)*u
at: [[0.25, 0.1], [0.5, 0.1], [0.75, 0.1], [0.5, 0.5]]      # [x, t]
tol: 2e-3
method: walk                    # or paths
exact: u
