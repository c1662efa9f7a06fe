experiment: fig8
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
step: {low: 6.103515625e-05, high: 0.5, count: 261}
nsim: [1, 100]
