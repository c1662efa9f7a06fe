experiment: fig9
profile: paper
seed: 0
x: 0.5
t: 0.15
dx: [0.1, 0.001]
a0: 0.0
am: 30.0
paths: 20
samples: 100000
