# Pinillo Esquivel, "Recursive Monte Carlo for linear ODEs", Figure 5.
# "Ours" marks a value that the source does not give.
experiment: fig5
seed: 0

problem:                # y'' = y on [-k, k], with the solution e^t
  kind: bvp
  q: 1
  interval: [-k, k]
  boundary: [exp(-k), exp(k)]
k: [0.5, 1, 1.1, 1.2, 1.5, 2]   # a panel each
at: 0                   # where Y is called
roulette: 1.2           # l > 1: a call recurses with probability 1/l
calls: 75               # outer calls that are drawn
claim_k: 1              # ours: the k at which the mean is tested
samples: 4e6            # ours: outer calls that test it

profiles:
  paper: {}             # the values above
  smoke:
    samples: 1e4
