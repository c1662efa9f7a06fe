experiment: mlwos-fig6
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
ratio: 2.0
coarsest: 0.05
levels: 10
samples: 300000
repeats: 10
