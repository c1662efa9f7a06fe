{experiment: lecture-generators, profile: paper, seed: 0, start: 1, samples: 5000}
