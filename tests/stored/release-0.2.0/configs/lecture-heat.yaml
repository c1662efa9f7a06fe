# Pareschi, "Monte Carlo methods for integro-differential equations", lecture 1: the heat equation.
# "Ours" marks a value that the source does not give.
experiment: lecture-heat
seed: 0

problem:
  kind: transport
  initial: (abs(x + 1.5) < 1)/2 + (abs(x - 1.5) < 1)    # two square waves, of mass 3
  diffusion: 1
  interval: [-5, 5]     # ours
  time: 0.4
  cells: 100
particles: {kernel: 120, walk: 12000}
fine_cells: 200
fine_particles: {kernel: 6000, walk: 1.2e6}

# The rest is ours.
times: 20               # at which the error is measured
order_particles: {low: 10, high: 1e4, count: 7}
repeats: 200            # runs behind each RMSE

profiles:
  paper: {}             # the values above
  smoke:
    fine_particles: {kernel: 600, walk: 12000}
    times: 4
    repeats: 3
