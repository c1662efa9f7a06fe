experiment: fig3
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
sigma: {low: 10.0, high: 10000.0, count: 1000}
nsim: {low: 10.0, high: 10000.0, count: 1000}
fixed_sigma: 1.0
fixed_nsim: 1
rmse_points: 10
repeats: 250
rmse_samples: 1000000
