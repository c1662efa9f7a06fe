experiment: fig12
profile: paper
seed: 0
problem:
  define: {}
  kind: passage
  lower: -sqrt(1 - t)
  upper: sqrt(1 - t)
  horizon: 1
start: 0.0
pool: 10000
dt: 0.01
accuracy: 0.01
factor: 0.85
paths: 10
samples: 5000
