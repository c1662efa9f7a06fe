experiment: recursion
profile: paper
seed: 0
problem:
  define: {}
  kind: ivp
  A:
  - [1]
  f: 0
  y0: [1]
  t0: 0
t: 0.9
cutoff: 0.0001
branches: 2
cheap: u
costly: u^2/1000
price: 100.0
roulette: 100.0
splits: 10
samples: 2000000
