# Belzil, "Exploring Monte-Carlo methods through numerical integration, random variable generation, and random walks",
# Figure 2.
# "Ours" marks a value that the source does not give.
experiment: primer-fig2
seed: 0

rate: 2                 # lambda
samples: 15000
cells: 80               # ours

profiles:
  paper: {}             # the values above
  smoke:
    samples: 500
