# Pareschi, "Monte Carlo methods for integro-differential equations", lecture 1: convection-diffusion.
# "Ours" marks a value that the source does not give.
experiment: lecture-convection
seed: 0

problem:
  kind: transport
  initial: (abs(x + 3) < 1)/2 + (abs(x) < 1)
  flux: u               # a = 1
  diffusion: 0.05
  interval: [-5, 5]     # ours
  time: 2
  cells: 100
earlier_times: [0.5]
particles: 12000
repeats: 1000           # ours: runs behind the claim

profiles:
  paper: {}             # the values above
  smoke:
    repeats: 10
