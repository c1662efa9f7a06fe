kind: passage
lower: t - 1
upper: 1 - t^2
horizon: 0.8
payoff: t
at: [0]
method: recursive
tol: 2e-3
