experiment: iterpdd-table1
profile: paper
seed: 0
q: 2.0
overshoots: [1.0, 2.0]
ratios: [0.0, 0.01, 0.1, 1.0, 10.0, 100.0]
nodes: [10, 100, 1000, 10000, 100000]
samples: 100000
