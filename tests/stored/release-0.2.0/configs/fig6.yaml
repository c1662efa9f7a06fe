# Pinillo Esquivel, "Recursive Monte Carlo for linear ODEs", Figure 6.
# "Ours" marks a value that the source does not give.
experiment: fig6
seed: 0

problem:                # y'' = y on [-k, k], with the solution e^t
  kind: bvp
  q: 1
  interval: [-k, k]
  boundary: [exp(-k), exp(k)]
k: {low: 0.1, high: 2, count: 191}      # steps of 0.01
nsim: [1, 100]          # samples per estimate; a curve each
at: 0                   # where Y is called
roulette: 1.2           # l > 1: a call recurses with probability 1/l
claim_k: 0.7            # ours: the k at which the second moment is tested
samples: 4e6            # ours: outer calls that test it

profiles:
  paper: {}             # the values above
  smoke:
    k: {count: 39}
    samples: 1e4
