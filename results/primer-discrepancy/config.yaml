experiment: primer-discrepancy
profile: paper
seed: 0
problem:
  define: {}
  kind: integral
  f: sqrt(x) * exp(x^2)
  domain: [0, 1]
points: [16, 64, 256, 1024, 4096, 16384]
repeats: 100
