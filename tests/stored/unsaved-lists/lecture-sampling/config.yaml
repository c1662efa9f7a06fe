experiment: lecture-sampling
profile: paper
seed: 0
samples: 20000
cells: 60
inversion:
  interval: [0, 40]
  density: exp(-x)
  quantile: -log(1 - u)
rejection:
  interval: [0, 40]
  density: sqrt(2/pi) * exp(-x^2/2)
  quantile: -log(1 - u)
  envelope: sqrt(2*e/pi) * exp(-x)
mixture: [<Python Component>, <Python Component>]
reconstruction: [12, 200]
