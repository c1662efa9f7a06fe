kind: passage
lower: -sqrt(1 - t)
upper: sqrt(1 - t)
horizon: 1
payoff: t
at: [0]
tol: 2e-3
