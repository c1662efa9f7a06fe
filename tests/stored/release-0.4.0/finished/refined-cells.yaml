kind: transport
initial: exp(-x^2)
flux: u
diffusion: 0.1
time: 1
interval: [-3, 4]
cells: 10
tol: 0.01
