# Pareschi, "Monte Carlo methods for integro-differential equations", lecture 1: random sampling.
# "Ours" marks a value that the source does not give.
experiment: lecture-sampling
seed: 0

inversion:
  interval: [0, 40]
  density: exp(-x)
  quantile: -log(1 - u)

# The rest is ours.
rejection:              # half a normal density, under an exponential
  interval: [0, 40]
  density: sqrt(2/pi) * exp(-x^2/2)
  envelope: sqrt(2*e/pi) * exp(-x)
  quantile: -log(1 - u) # of the envelope, once it is scaled to area 1
mixture:                # of normal densities
  - {weight: 0.3, mean: -2, deviation: 0.5}
  - {weight: 0.7, mean: 1, deviation: 1}
samples: 20000
cells: 60
reconstruction: [12, 200]   # cells for the mixture's samples; the last is tested

profiles:
  paper: {}             # the values above
  smoke:
    samples: 500
