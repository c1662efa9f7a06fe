kind: heat
initial: sin(pi*x)
dx: 0.05
at: [[0.5, 0.1]]
tol: 2e-3
