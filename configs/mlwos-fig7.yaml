# Pauli, Gantner, Arbenz and Adelmann, "Multilevel Monte Carlo for the Feynman-Kac Formula for the Laplace
# Equation", Figure 7.
# "Ours" marks a value that the source does not give.
experiment: mlwos-fig7
seed: 0

problem:                # (24): Laplace's equation on a square
  kind: elliptic
  domain: {box: [[0, 2], [0, 2]]}
  boundary: 4 * max(abs(x - 1) - 1/2, 0)^2
at: [1, 1]
# exact: an expression. Without it, the value on a rectangle comes from its Fourier series.
ratios: [2, 8, 16]      # eta: each level divides the shell by this

# The rest is ours.
shells: [1e-2, 3e-3, 1e-3, 1.5e-4, 4e-5, 1e-5]     # the finest shell of a run, which is also its sampling error
coarsest: 0.1           # a run has as many levels as fit below this shell
repeats: 60             # runs behind each RMSE, as far as the budget goes
budget: 4e8             # steps per marker; where three runs would take more, the cost model stands in
level_samples: 200000   # per level, for that model's variances and works
gain_samples: 4e6       # per level, for the claims at the largest ratio and the finest shell

profiles:
  paper: {}             # the values above
  smoke:
    shells: [1e-2, 3e-3, 1e-3]
    repeats: 5
    budget: 3e6
    level_samples: 2000
    gain_samples: 2000
  full:
    shells: [1e-2, 3e-3, 1e-3, 4e-4, 1.5e-4, 4e-5, 1e-5]
    gain_samples: 1e7
    cost_model: false   # every marker is run, with all its repeats, and the gain is that of those runs
