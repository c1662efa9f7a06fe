experiment: fig4
profile: paper
seed: 0
problem:
  define: {}
  interval: [0, 1]
  q: 1
  f: 0
  integral: e - 1
at: 0.5
roulette: 2.0
calls: 300
samples: 4000000
