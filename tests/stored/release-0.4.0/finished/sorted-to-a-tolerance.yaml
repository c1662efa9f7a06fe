kind: elliptic
domain:
  ball:
    center: [0, 0]
    radius: 1
boundary: y > 0
exact: 1/2 + atan2(2*y, 1 - x^2 - y^2)/pi
at:
- [0.5, 0.2]
tol: 0.002
