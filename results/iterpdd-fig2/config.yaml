experiment: iterpdd-fig2
profile: paper
seed: 0
q: 2.0
overshoot: 1.5
largest_Q: [1.0, 2.0, 5.0, 10.0]
nodes: {low: 2.0, high: 10000.0, count: 60}
simulated_nodes: [6, 12, 100, 1000]
samples: 200000
