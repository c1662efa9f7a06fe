{experiment: primer-fig2, profile: smoke, seed: 0, rate: 2.0, samples: 500, cells: 10}
