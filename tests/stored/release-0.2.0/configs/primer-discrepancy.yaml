# Belzil, "Exploring Monte-Carlo methods through numerical integration, random variable generation, and random walks",
# section 2.2.
# "Ours" marks a value that the source does not give.
experiment: primer-discrepancy
seed: 0

problem: {kind: integral, f: sqrt(x) * exp(x^2), domain: [0, 1]}

# The rest is ours.
points: [16, 64, 256, 1024, 4096, 16384]
repeats: 100

profiles:
  paper: {}             # the values above
  smoke:
    repeats: 3
