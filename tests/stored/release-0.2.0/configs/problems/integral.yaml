# integral: a Gaussian over a cube in five dimensions
kind: integral
f: exp(-(x1^2 + x2^2 + x3^2 + x4^2 + x5^2))
domain: {box: [[0, 1], [0, 1], [0, 1], [0, 1], [0, 1]]}
tol: 1e-5               # half-width of the 95% confidence interval
method: auto            # or plain, stratified, antithetic, sobol, vegas, lattice, importance; trapezoid in one variable
exact: (sqrt(pi)/2 * erf(1))^5      # optional: adds an error column
