kind: passage
lower: -1
upper: 1
drift: -x
payoff: t
at: [0]
method: chain
samples: 20000
