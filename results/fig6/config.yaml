experiment: fig6
profile: paper
seed: 0
problem:
  define: {}
  interval: [-k, k]
  kind: bvp
  q: 1
  f: 0
  boundary: [exp(-k), exp(k)]
k: {low: 0.1, high: 2.0, count: 191}
nsim: [1, 100]
at: 0.0
roulette: 1.2
claim_k: 0.7
samples: 4000000
