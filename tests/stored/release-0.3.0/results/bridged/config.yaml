kind: elliptic
define: {}
domain:
  box:
  - [0, 1]
  - [0, 1]
boundary:
- {part: left, value: 0}
- {flux: 0}
f: 1
c: 0
diffusion: 1
conductivity: 1 + x
samples: 20000
confidence: 0.95
seed: 0
at:
- [0.5, 0.5]
method: auto
ratio: 16
counts: measured
subdomains: 4
nodes: 8
