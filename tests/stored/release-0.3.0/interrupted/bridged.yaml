kind: elliptic
domain: {box: [[0, 1], [0, 1]]}
conductivity: 1 + x
f: 1
boundary: [{part: left, value: 0}, {flux: 0}]
at: [[0.5, 0.5]]
samples: 2e4
