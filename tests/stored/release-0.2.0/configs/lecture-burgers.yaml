# Pareschi, "Monte Carlo methods for integro-differential equations", lecture 1: Burgers' equation.
# "Ours" marks a value that the source does not give.
experiment: lecture-burgers
seed: 0

problem:
  kind: transport
  initial: exp(-x^2/2) / sqrt(2*pi)
  flux: u^2/2
  interval: [-10, 10]   # ours
  time: 10
  cells: 100
speed: 1                # a
epsilon: 0
coarse: {particles: 1000, step: 0.1}
fine: {particles: 10000, step: 0.01}

# The rest is ours.
slow_epsilon: 0.05      # the fine run again, with a relaxation that takes time
repeats: 20             # runs behind the claims; the first is drawn

profiles:
  paper: {}             # the values above
  smoke:
    repeats: 2
