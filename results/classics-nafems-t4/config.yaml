experiment: classics-nafems-t4
profile: paper
seed: 0
width: 0.6
height: 1.0
conductivity: 52.0
transfer: 750.0
hot: 100.0
ambient: 0.0
at: [0.6, 0.2]
tol: 0.04
grid: [19, 31]
grid_samples: 1000
