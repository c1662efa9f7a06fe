kind: integral
f: exp(x)
domain: [0, 1]
method: plain
samples: 2e6
