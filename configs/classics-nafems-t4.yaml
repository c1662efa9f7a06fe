# NAFEMS, "The Standard NAFEMS Benchmarks", test T4. The series follows any change to the plate.
# "Ours" marks a value that the source does not give.
experiment: classics-nafems-t4
seed: 0

width: 0.6              # m. The left side is insulated; the right and the top convect
height: 1
conductivity: 52        # W/(m K)
transfer: 750           # W/(m² K)
hot: 100                # °C, on the bottom
ambient: 0
at: [0.6, 0.2]

# The rest is ours.
tol: 0.04               # at that point. The claim allows 0.05, which is then over four standard errors
grid: [19, 31]          # the picture's points
grid_samples: 1000

profiles:
  paper: {}             # the values above
  smoke:
    tol: 1
    grid: [4, 5]
    grid_samples: 500
  full:
    grid_samples: 2000
