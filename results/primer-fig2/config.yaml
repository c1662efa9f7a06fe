{experiment: primer-fig2, profile: paper, seed: 0, rate: 2.0, samples: 15000, cells: 80}
