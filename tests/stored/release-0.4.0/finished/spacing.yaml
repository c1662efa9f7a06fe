kind: heat
initial: x < 0.5
at:
- [0.5, 0.01]
exact: 0.49959305
tol: 0.02
