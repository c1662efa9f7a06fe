kind: elliptic
domain:
  polygon:
  - [2, 0]
  - [-1, 1.7320508075688772]
  - [-1, -1.7320508075688772]
boundary: 0
exact: (x + 1)*((x - 2)^2 - 3*y^2)/12
at:
  grid: [18, 18]
f: 1
tol: 0.01
