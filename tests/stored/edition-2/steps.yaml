kind: parabolic
domain: {box: [[0, 0.5]]}
boundary: [{part: left, value: 0}, {flux: 0}]
initial: 1
at: [0.3]
times: [0.05]
tol: 3e-3
