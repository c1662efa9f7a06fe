experiment: lecture-convection
profile: paper
seed: 0
problem:
  define: {}
  interval: [-5, 5]
  kind: transport
  initial: (abs(x + 3) < 1)/2 + (abs(x) < 1)
  flux: u
  diffusion: 0.05
  time: 2
  cells: 100
earlier_times: [0.5]
particles: 12000
repeats: 1000
