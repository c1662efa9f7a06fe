experiment: lecture-pi
profile: paper
seed: 0
samples: 100000
shown: 2000
rmse_samples: {low: 10.0, high: 100000.0, count: 9}
repeats: 200
