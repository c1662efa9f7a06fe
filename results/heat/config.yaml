experiment: heat
profile: paper
seed: 0
problem:
  define: {}
  interval: [0, 1]
  kind: heat
  dx: 0.05
  initial: sin(pi*x) + x
  boundary: x*cos(8*t)
  a: 6*cos(5*x + 10*t)
  f: 10*x*t - 1
x: 0.4
t: 0.15
a0: 15.0
am: 20.0
reuse:
- {a: -8*x, f: 0, boundary: 1}
- {a: 3, f: exp(-t)*sin(6*x), boundary: t - x}
thinned_am: 10.0
samples: 1000000
cost_cells: [20, 50, 100, 200, 500, 1000]
cost_samples: 800
