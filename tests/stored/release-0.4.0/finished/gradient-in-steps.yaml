kind: elliptic
domain:
  ball:
    center: [0, 0]
    radius: 1
boundary: x*y
at:
- [0.5, 0.2]
- [0, 0.1]
gradient: true
drift: [1, 0]
samples: 3000
