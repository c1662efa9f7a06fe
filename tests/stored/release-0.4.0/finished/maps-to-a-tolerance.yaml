kind: integral
f: exp(-y)*x
domain:
- [0, inf]
- [x, inf]
exact: 1
tol: 0.001
