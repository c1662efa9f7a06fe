kind: elliptic
domain:
  ball:
    center: [0, 0]
    radius: 1
boundary: y>0
at:
- [0.5, 0.2]
- [0, 0.1]
tol: 1.0e-05
max_samples: 100000
