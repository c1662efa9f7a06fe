# Pauli, Gantner, Arbenz and Adelmann, "Multilevel Monte Carlo for the Feynman-Kac Formula for the Laplace
# Equation", Figure 8.
# "Ours" marks a value that the source does not give.
experiment: mlwos-fig8
seed: 0

problem:                # (25): Laplace's equation on a hemisphere
  kind: elliptic
  domain:
    intersection:
      - ball: {center: [0, 0, 0], radius: 1}
      - box: [[-2, 2], [-2, 2], [0, 2]]
  define:
    u: (x^2 + y^2 + (z + 1)^2)^-0.5
  boundary: u
at: [0.2, 0.3, 0.1]
exact: u
ratios: [16]            # eta: each level divides the shell by this

# The rest is ours.
shells: [1e-2, 2.5e-3, 6e-4, 1.5e-4, 4e-5, 1e-5]   # the finest shell of a run, which is also its sampling error
coarsest: 0.1           # a run has as many levels as fit below this shell
repeats: 40             # runs behind each RMSE, as far as the budget goes
budget: 2e8             # steps per marker; where three runs would take more, the cost model stands in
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
    repeats: 60
    gain_samples: 1e7
    cost_model: false   # every marker is run, with all its repeats, and the gain is that of those runs
