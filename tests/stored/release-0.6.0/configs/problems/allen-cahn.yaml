# parabolic: the Allen-Cahn equation in a hundred dimensions, with u in its source
kind: parabolic
domain: {space: 100}
f: u - u^3
initial: 1/(2 + 0.4*sum(X^2))       # X stands for all the coordinates
at: 0                               # and one number for each of them
times: [0.3]
rtol: 2e-3
exact: 0.05278                      # by finite volumes in the radius
