kind: passage
lower: -1
upper: 1
horizon: 1
payoff: x>=1
at: [0]
method: euler
tol: 0.005
