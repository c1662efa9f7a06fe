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
mixture:
- {mean: -2.0, deviation: 0.5, weight: 0.3}
- {mean: 1.0, deviation: 1.0, weight: 0.7}
reconstruction: [12, 200]
