# Hwang and Mascagni, "Electrical capacitance of the unit cube"; and two touching unit balls.
# "Ours" marks a value that the source does not give.
experiment: classics-capacitance
seed: 0

# All values are ours.
cube_tol: 5.5e-5        # the claim allows 1e-4, which is then about four standard errors
balls_tol: 1e-3
samples: {low: 2^12, high: 2^18, count: 4}      # walks, for the cube's error against the work
grid: 32                # points along each side of the pictures
grid_samples: 4000

profiles:
  paper: {}             # the values above
  smoke:
    cube_tol: 1e-2
    balls_tol: 2e-2
    samples: {high: 2^13, count: 2}
    grid: 4
    grid_samples: 1000
  full:
    samples: {high: 2^20, count: 5}
    grid_samples: 8000
