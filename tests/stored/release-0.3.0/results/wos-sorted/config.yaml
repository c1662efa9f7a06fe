kind: elliptic
define: {}
domain:
  difference:
  - box:
    - [0, 2]
    - [0, 1]
  - ball:
      center: [1, 0.5]
      radius: 0.2
boundary: x > 1.5
f: 0
c: -1
diffusion: 1
samples: 200000
confidence: 0.95
seed: 0
at:
- [0.5, 0.5]
- [1.5, 0.3]
method: auto
ratio: 16
counts: measured
subdomains: 4
nodes: 8
