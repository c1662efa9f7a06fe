kind: ivp
define: {}
A:
- [0, 1]
- [-t, 0]
f: [0, sin(t)]
y0: [1, 0]
t0: 0
samples: 300000
confidence: 0.95
seed: 0
at: [1]
method: poisson
