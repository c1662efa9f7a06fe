# Pinillo Esquivel, "Recursive Monte Carlo for linear ODEs", Figure 3.
# "Ours" marks a value that the source does not give.
experiment: fig3
seed: 0

problem:                # (49)-(50): y' = a y and its sensitivity to a
  kind: ivp
  define: {a: 1}
  A: [[a, 0], [1, a]]
  y0: [1, 0]
t: 1

# Each sweep has one dot per value, spaced geometrically. The counts are ours.
sigma: {low: 10, high: 1e4, count: 1000}    # left: the Poisson rate ...
fixed_nsim: 1                               # ... with this many samples per estimate
nsim: {low: 10, high: 1e4, count: 1000}     # right: the samples per estimate ...
fixed_sigma: 1                              # ... at this rate

rmse_points: 10         # ours: values per sweep at which the RMSE is measured
repeats: 250            # ours: estimates behind each RMSE
rmse_samples: 1e6       # ours: a small nsim gets more repeats, to use at least this many samples

profiles:
  paper: {}             # the values above
  smoke:
    sigma: {count: 100}
    nsim: {count: 100}
    repeats: 20
    rmse_samples: 1000
