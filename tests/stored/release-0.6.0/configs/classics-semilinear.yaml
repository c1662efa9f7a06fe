# E, Han and Jentzen, "Deep learning-based numerical methods for high-dimensional parabolic partial differential
# equations and backward stochastic differential equations"; Han, Jentzen and E, "Solving high-dimensional partial
# differential equations using deep learning".
# "Ours" marks a value that the source does not give.
experiment: classics-semilinear
seed: 0

# All values are ours.
allen_cahn_rtol: 3e-4
default_risk_rtol: 3e-4
dimensions: [10, 30, 100, 300, 1000]    # of Allen-Cahn, against finite volumes in the radius
times: 6                                # up to the horizon, for the pictures
rough_rtol: 2e-3                        # for those two

profiles:
  paper: {}             # the values above
  smoke:
    allen_cahn_rtol: 1e-2
    default_risk_rtol: 1e-2
    dimensions: [10, 30]
    times: 2
    rough_rtol: 2e-2
