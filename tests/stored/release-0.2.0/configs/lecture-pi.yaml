# Pareschi, "Monte Carlo methods for integro-differential equations", lecture 1: a simple example.
# "Ours" marks a value that the source does not give.
experiment: lecture-pi
seed: 0

samples: 1e5            # points in the square

# The rest is ours.
shown: 2000             # of them in the picture
rmse_samples: {low: 10, high: 1e5, count: 9}
repeats: 200            # estimates behind each RMSE

profiles:
  paper: {}             # the values above
  smoke:
    samples: 2000
    repeats: 5
