# Pinillo Esquivel, "Recursive Monte Carlo for linear ODEs", Examples 2.5.1 and 2.5.2.
# "Ours" marks a value that the source does not give.
experiment: nonlinear
seed: 0

problem:                # y' = a y^2 + b y + c; the solution is -1/t
  a: 1
  b: 0
  c: 0
  t0: 1
  y0: -1
t: 2                    # the last time; at most t0 + 1
times: 11               # ours: equally spaced times
x: 2*u - 1/2            # ours: the random variable X, from a uniform u
samples: 1e6            # ours

profiles:
  paper: {}             # the values above
  smoke:
    samples: 1e4
