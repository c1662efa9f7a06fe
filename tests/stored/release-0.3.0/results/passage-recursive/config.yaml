kind: passage
define: {}
lower: t - 1
upper: 1 - t^2
horizon: 0.8
tol: 0.002
confidence: 0.95
seed: 0
payoff: t
at: [0]
method: recursive
