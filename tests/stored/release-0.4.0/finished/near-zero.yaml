kind: elliptic
domain:
  ball:
    center: [0, 0]
    radius: 1
boundary: y
at:
- [0.5, 0]
rtol: 0.01
