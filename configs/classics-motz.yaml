# Motz, "The treatment of singularities of partial differential equations by relaxation methods", in its usual form:
# Laplace's equation on [-1, 1] x [0, 1], with u = 0 on y = 0 for x < 0, a value on x = 1, and no flux elsewhere.
# "Ours" marks a value that the source does not give.
experiment: classics-motz
seed: 0

value: 500              # on x = 1

# The rest is ours.
tol: 1                  # at each point behind a claim
arc_radius: 0.8         # the leading coefficient comes from points on this half circle about the singularity
arc_points: 6
grid: [41, 21]          # the picture's points
grid_samples: 1000

profiles:
  paper: {}             # the values above
  smoke:
    tol: 10
    grid: [5, 4]
    grid_samples: 500
  full:
    tol: 0.7
    grid: [81, 41]
    grid_samples: 4000
