experiment: fig10
profile: paper
seed: 0
problem:
  define: {}
  kind: passage
  lower: -sqrt(1 - t)
  upper: sqrt(1 - t)
  horizon: 1
start: 0.0
mean_time: 0.5
dt: 0.001
paths: 50
bias_dt: {low: 0.00025, high: 0.016, count: 4}
samples: 300000
