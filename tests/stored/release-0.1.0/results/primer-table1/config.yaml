experiment: primer-table1
profile: paper
seed: 0
problem:
  define: {}
  kind: integral
  f: sqrt(x) * exp(x^2)
  domain: [0, 1]
points: [10, 100, 1000, 10000, 100000, 1000000, 10000000]
running_points: 3000
gauss_nodes: 20
strata: 100000
