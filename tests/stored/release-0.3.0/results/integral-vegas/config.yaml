kind: integral
define: {}
f: exp(-x*y)
domain:
- [0, 1]
- [0, 3]
samples: 4000000
confidence: 0.95
seed: 0
method: vegas
