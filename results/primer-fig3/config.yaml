experiment: primer-fig3
profile: paper
seed: 0
distributions:
- {median: 0.0, scale: 1.0}
- {median: 0.0, scale: 4.0}
- {median: -5.0, scale: 2.0}
samples: 100000
window: 20.0
cells: 120
