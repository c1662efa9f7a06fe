experiment: nonlinear
profile: paper
seed: 0
problem:
  define: {}
  a: 1
  b: 0
  c: 0
  t0: 1.0
  y0: -1.0
t: 2.0
times: 11
x: 2*u - 1/2
samples: 1000000
