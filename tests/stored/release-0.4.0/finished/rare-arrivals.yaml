kind: parabolic
domain:
  box:
  - [0, 1]
boundary: 1
initial: 0
at:
- [0.5]
- [0.1]
times: [0.003]
tol: 0.0002
