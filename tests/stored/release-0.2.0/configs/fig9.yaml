# Pinillo Esquivel, "Recursive Monte Carlo for linear ODEs", Figure 9.
# "Ours" marks a value that the source does not give.
experiment: fig9
seed: 0

x: 0.5                  # the start, in [0, 1]
t: 0.15
dx: [0.1, 0.001]        # lattice spacings; a panel each
a0: 0                   # the shift of the coefficient a
am: 30                  # the rate of source points
paths: 20               # paths that are drawn
samples: 100000         # ours: paths whose source points are counted

profiles:
  paper: {}             # the values above
  smoke:
    samples: 500
