kind: elliptic
domain:
  ball:
    center: [0, 0]
    radius: 1
boundary: y + 300*(abs(atan2(y, x)) < 1e-3)
at:
- [0, 0]
exact: 0.3/pi
tol: 0.05
