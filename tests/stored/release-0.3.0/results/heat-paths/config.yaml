kind: heat
define: {}
interval: [0, 1]
dx: 0.05
initial: x*(1 - x)
boundary: 0
a: x
f: t
samples: 200000
confidence: 0.95
seed: 0
at:
- [0.5, 0.1]
method: paths
blocks: true
