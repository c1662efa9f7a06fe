# Pauli, Gantner, Arbenz and Adelmann, "Multilevel Monte Carlo for the Feynman-Kac Formula for the Laplace
# Equation", Figure 6.
# "Ours" marks a value that the source does not give.
experiment: mlwos-fig6
seed: 0

problem:                # (24): Laplace's equation on a square
  kind: elliptic
  domain: {box: [[0, 2], [0, 2]]}
  boundary: 4 * max(abs(x - 1) - 1/2, 0)^2
at: [1, 1]
ratio: 2                # eta: each level divides the shell by this
coarsest: 0.05          # ours: the shell of level 0
levels: 10              # ours
samples: 300000         # ours: per level and repeat
repeats: 10

profiles:
  paper: {}             # the values above
  smoke:
    samples: 1000
