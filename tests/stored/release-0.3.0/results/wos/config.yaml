kind: elliptic
define: {}
domain:
  polygon:
  - [0, 0]
  - [4, 0]
  - [0, 3]
boundary: y == 0
f: 1
c: 0
diffusion: 1
tol: 0.002
confidence: 0.95
seed: 0
at:
- [1, 1]
method: wos
ratio: 16
counts: measured
subdomains: 4
nodes: 8
