# Ho and Owen, "Walk on spheres and Array-RQMC". The method is theirs, and the problems are not.
# "Ours" marks a value that the source does not give.
experiment: classics-sorted-walks
seed: 0

# All values are ours.
problem:                # that of mlwos-fig7
  kind: elliptic
  domain: {box: [[0, 2], [0, 2]]}
  boundary: 4 * max(abs(x - 1) - 1/2, 0)^2
jump:
  kind: elliptic
  domain: {box: [[0, 2], [0, 2]]}
  boundary: x + 2*y > 3.5
at: [1, 1]
shell: 1e-5
crowd: {low: 2^8, high: 2^16, count: 5}         # n: walks in an Array-RQMC ensemble. A run has 16 of them
repeats: 6              # runs behind each variance
grid: 21                # points along each side of the pictures
grid_samples: 30000

profiles:
  paper: {}             # the values above
  smoke:
    crowd: {high: 2^9, count: 2}
    repeats: 1
    grid: 4
    grid_samples: 1000
