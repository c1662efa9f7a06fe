kind: ivp
A: [[0, 1], [-t, 0]]
f: [0, sin(t)]
y0: [1, 0]
at: [1]
method: rrmc
samples: 3e5
