kind: transport
define: {}
interval: [-4, 4]
initial: exp(-x^2)
flux: u^2/2
diffusion: 0
time: 0.5
cells: 20
samples: 200000
confidence: 0.95
seed: 0
method: particles
epsilon: 0
