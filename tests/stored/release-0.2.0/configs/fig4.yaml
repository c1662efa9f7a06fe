# Pinillo Esquivel, "Recursive Monte Carlo for linear ODEs", Figure 4.
# "Ours" marks a value that the source does not give.
experiment: fig4
seed: 0

problem:                # y' = q y + f with a given integral of y; the solution is e^t
  q: 1
  interval: [0, 1]
  integral: e - 1
at: 0.5                 # where Y is called
roulette: 2             # l > 1: a call recurses with probability 1/l
calls: 300              # outer calls that are drawn
samples: 4e6            # ours: outer calls that test the mean

profiles:
  paper: {}             # the values above
  smoke:
    samples: 1e4
