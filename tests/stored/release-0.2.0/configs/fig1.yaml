# Pinillo Esquivel, "Recursive Monte Carlo for linear ODEs", Figure 1.
# "Ours" marks a value that the source does not give.
experiment: fig1
seed: 0

problem:
  kind: integral
  f: exp(x)
  domain: [0, 1]
roulette: 100           # l >= 1: one interval in l gets a random correction
intervals: {low: 1, high: 10^6.5, count: 400}   # n, spaced geometrically
rmse_points: 27         # ours: values of n at which the RMSE is measured
repeats: 1000           # ours: runs behind each RMSE

profiles:
  paper: {}             # the values above
  smoke:
    intervals: {high: 1e4, count: 60}
    rmse_points: 9
    repeats: 100
