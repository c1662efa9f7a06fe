kind: capacitance
define: {}
samples: 200000
confidence: 0.95
seed: 0
domain:
  box:
  - [0, 1]
  - [0, 1]
  - [0, 1]
method: auto
