# Pinillo Esquivel, "Recursive Monte Carlo for linear ODEs", Figure 11.
# "Ours" marks a value that the source does not give.
experiment: fig11
seed: 0

problem:                # the parabola x^2 = 1 - t
  kind: passage
  lower: -sqrt(1 - t)
  upper: sqrt(1 - t)
  horizon: 1
start: 0
mean_time: 1/2          # the exact E[tau] and E[tau^2] for this region, from the martingales
second_moment: 3/10     # W^2 - t and W^4 - 6 t W^2 + 3 t^2
pool: 5000              # Euler exits from the unit triangle ...
dt: 0.001               # ... at this time step
accuracy: 0.01          # stop once no triangle of this scale fits
factor: 0.9             # use this share of the largest scale
passages: 50000
shown: 5000             # ours: how many of them are stored and drawn as dots
pools: 20               # ours: independent pools, for the error bars
cost_accuracy: {low: 1e-7, high: 1e-3, count: 5}        # ours: accuracies at which steps are counted

profiles:
  paper: {}             # the values above
  smoke:
    pool: 500
    passages: 2000
    shown: 500
    pools: 4
