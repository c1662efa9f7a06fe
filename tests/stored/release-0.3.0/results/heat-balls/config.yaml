kind: parabolic
define: {}
domain:
  ball:
    center: [0, 0]
    radius: 1
boundary: t
f: x
c: 0
diffusion: 1
samples: 200000
confidence: 0.95
seed: 0
initial: 1
at:
- [0.2, 0.3]
times: [0.2]
method: auto
