kind: elliptic
domain: {ball: {center: [0, 0], radius: 1}}
boundary: y > 0
f: x
at: {grid: [7, 7]}
samples: 5000
