experiment: classics-motz
profile: paper
seed: 0
value: 500.0
tol: 1.0
arc_radius: 0.8
arc_points: 6
grid: [41, 21]
grid_samples: 1000
