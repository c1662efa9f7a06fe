kind: elliptic
domain:
  ball:
    center: [0, 0]
    radius: 1
boundary: y>0
at:
- [0.5, 0.2]
- [0, 0.1]
method: euler
step: 0.02
tol: 0.05
