kind: fredholm
interval: [0, 1]
kernel: t*s/2
f: exp(t)
at: [0.5]
method: coupled
samples: 3e5
