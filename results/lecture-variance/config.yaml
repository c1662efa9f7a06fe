experiment: lecture-variance
profile: paper
seed: 0
problem:
  define: {}
  kind: integral
  f: exp(x)
  domain: [0, 1]
control: 1 + x
density: 1 + x
calls: [4, 16, 64, 256, 1024]
repeats: 1000
variance_samples: 2000000
dimensions: [1, 2, 3, 4, 6, 12]
grid_points: 4096
