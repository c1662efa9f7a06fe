experiment: rrmc-order
profile: paper
seed: 0
problem:
  define: {}
  kind: ivp
  A:
  - [1]
  f: 0
  y0: [1]
  t0: 0
t: 10.0
system:
  define: {}
  kind: ivp
  A:
  - [-t, 1 + sin(3*t)]
  - [-1, cos(t)/2]
  f: [cos(2*t), t]
  y0: [1, 0.5]
  t0: 0
system_t: 2.0
step: {low: 0.0009765625, high: 0.125, count: 8}
repeats: 1000
