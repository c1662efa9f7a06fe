experiment: fig7
profile: paper
seed: 0
problem:
  define: {k: 1}
  interval: [-k, k]
  kind: bvp
  q: 1
  f: 0
  boundary: [exp(-k), exp(k)]
at: 0.0
points: 20
roulette: 1.2
shown_levels: 8
samples: 400000
floor_points: [5, 20, 80]
levels: 16
repeats: 400
