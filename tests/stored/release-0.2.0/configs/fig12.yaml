# Pinillo Esquivel, "Recursive Monte Carlo for linear ODEs", Figure 12.
# "Ours" marks a value that the source does not give.
experiment: fig12
seed: 0

problem:                # the parabola x^2 = 1 - t
  kind: passage
  lower: -sqrt(1 - t)
  upper: sqrt(1 - t)
  horizon: 1
start: 0
pool: 10000             # Euler paths in the unit triangle ...
dt: 0.01                # ... at this time step
accuracy: 0.01          # stop once no triangle of this scale fits
factor: 0.85            # use this share of the largest scale
paths: 10               # paths that are drawn
samples: 5000           # ours: paths that test the claims

profiles:
  paper: {}             # the values above
  smoke:
    pool: 500
    samples: 200
