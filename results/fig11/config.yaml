experiment: fig11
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
second_moment: 0.3
pool: 5000
dt: 0.001
accuracy: 0.01
factor: 0.9
passages: 50000
shown: 5000
pools: 20
cost_accuracy: {low: 1.0e-07, high: 0.001, count: 5}
