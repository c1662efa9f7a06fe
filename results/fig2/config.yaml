experiment: fig2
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
sigma: [10.0, 1000.0]
paths: 5
claim_events: 200000
