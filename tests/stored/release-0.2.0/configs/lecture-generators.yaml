# Pareschi, "Monte Carlo methods for integro-differential equations", lecture 1: good and bad generators.
# "Ours" marks a value that the source does not give.
experiment: lecture-generators
seed: 0

# The generators are the lecture's good one and, by our choice, RANDU. They take no notice of the seed above.
start: 1                # x_0
samples: 5000           # ours

profiles:
  paper: {}             # the values above
  smoke:
    samples: 1000
