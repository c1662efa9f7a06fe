# transport: a traffic jam, whose tail moves against the traffic
kind: transport
initial: 0.65 + 0.25*tanh(5*x)      # on the whole line
flux: u * (1 - u)
diffusion: 0.05         # with 0 the tail is a shock, beside which a tolerance is seldom met
interval: [-1, 1]       # where the solution is wanted
time: 1
cells: 50
tol: 0.04
# speed: 1              # of the relaxation scheme; left out, it follows from the flux
exact: 0.65 + 0.25*tanh(5*(x + 0.3*t))
