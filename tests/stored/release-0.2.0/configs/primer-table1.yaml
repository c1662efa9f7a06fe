# Belzil, "Exploring Monte-Carlo methods through numerical integration, random variable generation, and random walks",
# Table 1 and Figure 1.
# "Ours" marks a value that the source does not give.
experiment: primer-table1
seed: 0

problem: {kind: integral, f: sqrt(x) * exp(x^2), domain: [0, 1]}
points: [10, 100, 1e3, 1e4, 1e5, 1e6, 1e7]
running_points: 3000
gauss_nodes: 20
strata: 1e5             # ours: for an estimate that is sharp enough to test the Gauss-Legendre value

profiles:
  paper: {}             # the values above
  smoke:
    points: [10, 100, 1e3, 1e4]
    strata: 100
