kind: capacitance
domain: {box: [[0, 1], [0, 1], [0, 1]]}
samples: 2e5
