# Pinillo Esquivel, "Recursive Monte Carlo for linear ODEs", Figure 10.
# "Ours" marks a value that the source does not give.
experiment: fig10
seed: 0

problem:                # the parabola x^2 = 1 - t
  kind: passage
  lower: -sqrt(1 - t)
  upper: sqrt(1 - t)
  horizon: 1
start: 0
mean_time: 1/2          # the exact E[tau] for this region, since W^2 - t is a martingale
dt: 0.001
paths: 50               # paths that are drawn
bias_dt: {low: 0.00025, high: 0.016, count: 4}  # ours: time steps at which the bias is measured
samples: 300000         # ours: passages per time step

profiles:
  paper: {}             # the values above
  smoke:
    paths: 10
    samples: 2000
