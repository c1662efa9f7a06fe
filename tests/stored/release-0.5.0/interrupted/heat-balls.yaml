kind: parabolic
domain: {ball: {center: [0, 0], radius: 1}}
boundary: t
initial: 1
f: x
at: [[0.2, 0.3]]
times: [0.2]
samples: 2e5
