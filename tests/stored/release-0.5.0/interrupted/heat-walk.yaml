kind: heat
initial: x*(1 - x)
a: x
f: t
dx: 0.05
at: [[0.5, 0.1]]
method: walk
samples: 2e5
