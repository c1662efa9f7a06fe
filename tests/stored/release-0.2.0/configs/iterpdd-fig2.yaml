# Bernal and Acebrón, "A multigrid-like algorithm for probabilistic domain decomposition", Figure 2.
# "Ours" marks a value that the source does not give.
experiment: iterpdd-fig2
seed: 0

q: 2
overshoot: 1.5          # gamma_R

# The rest is ours.
largest_Q: [1, 2, 5, 10]
nodes: {low: 2, high: 1e4, count: 60}   # s
simulated_nodes: [6, 12, 100, 1000]     # where the quantile is checked against maxima of s normals
samples: 200000

profiles:
  paper: {}             # the values above
  smoke:
    samples: 2000
