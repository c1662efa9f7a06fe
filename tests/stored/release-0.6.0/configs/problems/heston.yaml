# parabolic: a call in Heston's model, where x is the price and y its variance
kind: parabolic
domain: {space: 2}                  # the diffusion vanishes where x or y is 0, and no path goes beyond
drift: [0.03*x, 2*(0.04 - y)]
diffusion: [y*x^2/2, 0.3^2*y/2]     # the diagonal
correlation: -0.7
c: -0.03
initial: max(x - 100, 0)
at: [[90, 0.04], [100, 0.04], [110, 0.04]]
times: [1]                          # to maturity
tol: 0.05
