experiment: mlwos-fig7
profile: paper
seed: 0
problem:
  define: {}
  domain:
    box:
    - [0, 2]
    - [0, 2]
  boundary: 4 * max(abs(x - 1) - 1/2, 0)^2
  f: 0
  c: 0
  diffusion: 1
  kind: elliptic
at: [1, 1]
ratios: [2.0, 8.0, 16.0]
shells: [0.01, 0.003, 0.001, 0.00015, 4.0e-05, 1.0e-05]
coarsest: 0.1
repeats: 60
budget: 400000000.0
level_samples: 200000
gain_samples: 4000000
