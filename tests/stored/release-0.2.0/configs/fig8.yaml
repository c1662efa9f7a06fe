# Pinillo Esquivel, "Recursive Monte Carlo for linear ODEs", Figure 8.
# "Ours" marks a value that the source does not give.
experiment: fig8
seed: 0

problem:                # y' = y
  kind: ivp
  A: [[1]]
  y0: [1]
t: 10
step: {low: 2^-14, high: 2^-1, count: 261}      # h, in steps of 2^0.05
nsim: [1, 100]          # samples per estimate; a curve each. All of them together give the RMSE

profiles:
  paper: {}             # the values above
  smoke:
    step: {low: 2^-8, count: 29}
    nsim: [1, 20]
