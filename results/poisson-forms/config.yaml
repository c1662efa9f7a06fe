experiment: poisson-forms
profile: paper
seed: 0
problem:
  define: {a: 1}
  kind: ivp
  A:
  - [a, 0]
  - [1, a]
  f: 0
  y0: [1, 0]
  t0: 0
t: 1.0
system:
  define: {}
  kind: ivp
  A:
  - [-t, 1 + sin(3*t)]
  - [-1, cos(t)/2]
  f: [cos(2*t), t]
  y0: [1, 0.5]
  t0: 0
sigma: 5.0
variance_sigma: {low: 2.0, high: 128.0, count: 7}
samples: 1000000
