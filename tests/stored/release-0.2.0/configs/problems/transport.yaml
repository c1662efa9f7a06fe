# transport: a traffic jam, whose tail is a shock that moves against the traffic
kind: transport
initial: where(x < 0, 0.4, 0.9)     # on the whole line
flux: u * (1 - u)
diffusion: 0
interval: [-1, 1]       # where the solution is wanted
time: 1
cells: 100
samples: 1e6            # particles, shared among independent replicates
# speed: 1              # of the relaxation scheme; left out, it follows from the flux
exact: where(x < -0.3*t, 0.4, 0.9)
