kind: elliptic
define: {}
domain:
  box:
  - [0, 0.6]
  - [0, 1]
boundary:
- {part: bottom, value: 100}
- {part: left, flux: 0}
- {transfer: 750, ambient: 0}
f: 0
c: 0
diffusion: 52
tol: 0.1
confidence: 0.95
seed: 0
at:
- [0.6, 0.2]
method: auto
ratio: 16
counts: measured
subdomains: 4
nodes: 8
