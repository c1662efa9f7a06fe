experiment: lecture-laplace
profile: paper
seed: 0
problem:
  define: {u: -log((x + 1)^2 + (y + 1)^2) + log((x - 5)^2 + (y + 1)^2)/2 + 3/2*log((x + 1)^2 + (y - 4)^2)}
  domain:
    polygon:
    - [0, 0]
    - [4, 0]
    - [0, 3]
  boundary: u
  f: 0
  c: 0
  diffusion: 1
  kind: elliptic
at: [1, 1]
exact: u
shell: 1.0e-05
samples: 40000
value_samples: 2000000
