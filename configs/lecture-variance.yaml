# Pareschi, "Monte Carlo methods for integro-differential equations", lecture 1: integration and variance reduction.
# "Ours" marks a value that the source does not give.
experiment: lecture-variance
seed: 0

# All values are ours.
problem: {kind: integral, f: exp(x), domain: [0, 1]}
control: 1 + x          # the control variate
density: 1 + x          # the shape that importance sampling follows
calls: [4, 16, 64, 256, 1024]
repeats: 1000           # estimates behind each RMSE
variance_samples: 2e6
dimensions: [1, 2, 3, 4, 6, 12]     # for the product f(x1) ... f(xd)
grid_points: 4096

profiles:
  paper: {}             # the values above
  smoke:
    repeats: 10
    variance_samples: 1000
  full:
    repeats: 2000
