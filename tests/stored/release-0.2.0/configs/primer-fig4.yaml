# Belzil, "Exploring Monte-Carlo methods through numerical integration, random variable generation, and random walks",
# Figure 4.
# "Ours" marks a value that the source does not give.
experiment: primer-fig4
seed: 0

samples: 20000          # pairs

# The rest is ours.
distributions:
  - {mean: 0, deviation: 1}
  - {mean: 2, deviation: 0.5}
  - {mean: -3, deviation: 4}
cells: 60

profiles:
  paper: {}             # the values above
  smoke:
    samples: 500
