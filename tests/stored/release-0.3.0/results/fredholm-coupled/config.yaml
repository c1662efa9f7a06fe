kind: fredholm
define: {}
samples: 300000
confidence: 0.95
seed: 0
at: [0.5]
method: coupled
interval: [0, 1]
f: exp(t)
kernel: t*s/2
