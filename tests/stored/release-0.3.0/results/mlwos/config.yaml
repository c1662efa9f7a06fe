kind: elliptic
define: {}
domain:
  ball:
    center: [0, 0]
    radius: 1
boundary: abs(x)
f: 0
c: 0
diffusion: 1
tol: 0.001
confidence: 0.95
seed: 0
at:
- [0.2, 0.3]
method: mlwos
ratio: 16
counts: measured
subdomains: 4
nodes: 8
