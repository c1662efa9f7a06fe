experiment: fig5
profile: paper
seed: 0
problem:
  define: {}
  interval: [-k, k]
  kind: bvp
  q: 1
  f: 0
  boundary: [exp(-k), exp(k)]
k: [0.5, 1.0, 1.1, 1.2, 1.5, 2.0]
at: 0.0
roulette: 1.2
calls: 75
claim_k: 1.0
samples: 4000000
