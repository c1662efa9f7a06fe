kind: integral
f: exp(-x*y)
domain: [[0, 1], [0, 3]]
method: vegas
samples: 4e6
