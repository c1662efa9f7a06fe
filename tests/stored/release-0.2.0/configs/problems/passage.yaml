# passage: the mean time that a Brownian motion takes to reach the parabola x^2 = 1 - t
kind: passage
lower: -sqrt(1 - t)     # either barrier may be left out
upper: sqrt(1 - t)
horizon: 1              # the motion is stopped here at the latest
payoff: t               # in the time t and the position x of the stop
at: [0, 0.5, 0.9]       # starting positions at t = 0
tol: 2e-3
method: recursive       # for a convex region; euler takes any
exact: (1 - x^2)/2
