kind: elliptic
define: {}
domain:
  ball:
    center: [0, 0]
    radius: 1
boundary: y > 0
f: x
c: 0
diffusion: 1
samples: 5000
confidence: 0.95
seed: 0
at:
  grid: [7, 7]
method: auto
ratio: 16
counts: measured
subdomains: 4
nodes: 8
