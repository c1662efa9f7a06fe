# Belzil, "Exploring Monte-Carlo methods through numerical integration, random variable generation, and random walks",
# Figure 3.
# "Ours" marks a value that the source does not give.
experiment: primer-fig3
seed: 0

samples: 1e5
window: 20              # the histograms cover [-20, 20], and are rescaled to it

# The rest is ours.
distributions:
  - {median: 0, scale: 1}
  - {median: 0, scale: 4}
  - {median: -5, scale: 2}
cells: 120

profiles:
  paper: {}             # the values above
  smoke:
    samples: 500
