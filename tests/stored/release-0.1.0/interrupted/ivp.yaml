kind: ivp
A: [[0, 1], [-1, 0]]
y0: [1, 0]
at: [1]
method: poisson
sigma: 20
tol: 1e-3
