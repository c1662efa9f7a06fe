# Pareschi, "Monte Carlo methods for integro-differential equations", lecture 1: the Laplace equation.
# "Ours" marks a value that the source does not give.
experiment: lecture-laplace
seed: 0

problem:
  kind: elliptic
  domain: {polygon: [[0, 0], [4, 0], [0, 3]]}
  define:
    u: -log((x + 1)^2 + (y + 1)^2) + log((x - 5)^2 + (y + 1)^2)/2 + 3/2*log((x + 1)^2 + (y - 4)^2)
  boundary: u
at: [1, 1]
exact: u
samples: 40000          # walks behind the running estimate

# The rest is ours.
shell: 1e-5
value_samples: 2e6      # walks behind the claim

profiles:
  paper: {}             # the values above
  smoke:
    samples: 2000
    value_samples: 2000
  full:
    value_samples: 4e6
