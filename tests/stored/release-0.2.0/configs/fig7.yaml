# Pinillo Esquivel, "Recursive Monte Carlo for linear ODEs", Figure 7.
# "Ours" marks a value that the source does not give.
experiment: fig7
seed: 0

problem:                # y'' = y on [-k, k], with the solution e^t
  kind: bvp
  define: {k: 1}
  q: 1
  interval: [-k, k]
  boundary: [exp(-k), exp(k)]
at: 0                   # where X is called
points: 20              # equally spaced points per level
roulette: 1.2           # l > 1: a call recurses with probability 1/l
shown_levels: 8         # ours: the first call that goes at least this deep is drawn
samples: 400000         # ours: calls that test the mean

# The right panel is ours: a fixed number of levels, and no roulette.
floor_points: [5, 20, 80]       # points per level; a curve each
levels: 16
repeats: 400            # calls behind each RMSE

profiles:
  paper: {}             # the values above
  smoke:
    samples: 5000
    repeats: 20
