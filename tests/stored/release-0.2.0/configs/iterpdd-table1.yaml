# Bernal and Acebrón, "A multigrid-like algorithm for probabilistic domain decomposition", Table 1.
# "Ours" marks a value that the source does not give.
experiment: iterpdd-table1
seed: 0

q: 2
overshoots: [1, 2]      # gamma_R
ratios: [0, 0.01, 0.1, 1, 10, 100]      # K'/K''
nodes: [10, 100, 1e3, 1e4, 1e5]         # s
samples: 1e5

profiles:
  paper: {}             # the values above
  smoke:
    samples: 2000
