kind: integral
domain:
- [0, 1]
- [0, 1]
f: abs(x-y)
tol: 1.0e-06
method: sobol
