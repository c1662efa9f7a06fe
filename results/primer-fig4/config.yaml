experiment: primer-fig4
profile: paper
seed: 0
distributions:
- {mean: 0.0, deviation: 1.0}
- {mean: 2.0, deviation: 0.5}
- {mean: -3.0, deviation: 4.0}
samples: 20000
cells: 60
