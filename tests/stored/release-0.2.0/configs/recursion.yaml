# Pinillo Esquivel, "Recursive Monte Carlo for linear ODEs", sections 2.2 and 2.3.
# "Ours" marks a value that the source does not give.
experiment: recursion
seed: 0

# Examples 2.2.2, 2.3.5, 2.3.9 and 2.3.11. Of a system, component 0 is reported.
problem:                # y' = y
  kind: ivp
  A: [[1]]
  y0: [1]
t: 0.9                  # ours; at most t0 + 1
cutoff: 1e-4            # ours: (8) stops below this time
branches: 2             # of (19) and (20)

# Examples 2.3.4 and 2.3.7: the mean of cheap(u) + costly(u) for a uniform u.
cheap: u
costly: u^2/1000        # f(u)/1000; the choice of f is ours
price: 100              # a call of f costs as much as this many uniforms
roulette: 100           # l of (15)
splits: 10              # N of (18)

samples: 2e6            # ours: per estimator

profiles:
  paper: {}             # the values above
  smoke:
    samples: 1e4
