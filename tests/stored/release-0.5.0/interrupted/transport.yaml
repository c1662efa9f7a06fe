kind: transport
flux: u^2/2
initial: exp(-x^2)
interval: [-4, 4]
time: 0.5
cells: 20
samples: 4e6
