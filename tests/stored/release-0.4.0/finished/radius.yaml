kind: elliptic
domain:
  box:
  - [0, 1]
  - [0, 1]
boundary:
- part: [left, right]
  value: exp(x)*cos(y)
- {flux: -ny*exp(x)*sin(y), transfer: 2, ambient: exp(x)*cos(y)}
exact: exp(x)*cos(y)
at:
- [0.4, 0.3]
samples: 20001
