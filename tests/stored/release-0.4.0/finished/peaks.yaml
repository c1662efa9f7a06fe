kind: integral
domain:
- [0, 1]
- [0, 1]
f: 1+1e6*exp(-1e7*((x-.3)^2+(y-.6)^2))
tol: 0.0001
