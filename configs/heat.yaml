# Pinillo Esquivel, "Recursive Monte Carlo for linear ODEs", section 4.1 and Theorem 4.2.4.
# "Ours" marks a value that the source does not give.
experiment: heat
seed: 0

problem:                # ours, as are all values here: u_t = u_xx + a u + f
  kind: heat
  dx: 0.05
  initial: sin(pi*x) + x
  boundary: x*cos(8*t)
  a: 6*cos(5*x + 10*t)
  f: 10*x*t - 1
x: 0.4                  # where u is estimated
t: 0.15
a0: 15                  # the shift of a
am: 20                  # the rate of source points
reuse:                  # further equations that are solved on the same stored paths
  - {a: -8*x, f: 0, boundary: 1}
  - {a: 3, f: exp(-t)*sin(6*x), boundary: t - x}
thinned_am: 10          # the stored paths are thinned to this rate
samples: 1e6
cost_cells: [20, 50, 100, 200, 500, 1000]       # lattices on which the cost is counted
cost_samples: 800

profiles:
  paper: {}             # the values above
  smoke:
    samples: 5000
    cost_cells: [20, 50, 100]
    cost_samples: 200
  full:
    cost_samples: 2000
