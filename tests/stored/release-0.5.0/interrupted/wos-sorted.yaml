kind: elliptic
domain: {difference: [{box: [[0, 2], [0, 1]]}, {ball: {center: [1, 0.5], radius: 0.2}}]}
boundary: x > 1.5
c: -1
at: [[0.5, 0.5], [1.5, 0.3]]
samples: 2e5
