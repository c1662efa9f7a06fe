experiment: mlwos-fig8
profile: paper
seed: 0
problem:
  define: {u: (x^2 + y^2 + (z + 1)^2)^-0.5}
  domain:
    intersection:
    - ball:
        center: [0, 0, 0]
        radius: 1
    - box:
      - [-2, 2]
      - [-2, 2]
      - [0, 2]
  boundary: u
  f: 0
  c: 0
  diffusion: 1
  kind: elliptic
at: [0.2, 0.3, 0.1]
exact: u
ratios: [16.0]
shells: [0.01, 0.0025, 0.0006, 0.00015, 4.0e-05, 1.0e-05]
coarsest: 0.1
repeats: 40
budget: 200000000.0
level_samples: 200000
gain_samples: 4000000
