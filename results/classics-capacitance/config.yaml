experiment: classics-capacitance
profile: paper
seed: 0
cube_tol: 5.5e-05
balls_tol: 0.001
samples: {low: 4096.0, high: 262144.0, count: 4}
grid: 32
grid_samples: 4000
