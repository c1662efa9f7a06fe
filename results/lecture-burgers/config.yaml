experiment: lecture-burgers
profile: paper
seed: 0
problem:
  define: {}
  interval: [-10, 10]
  kind: transport
  initial: exp(-x^2/2) / sqrt(2*pi)
  flux: u^2/2
  diffusion: 0
  time: 10
  cells: 100
speed: 1.0
epsilon: 0.0
coarse: {particles: 1000, step: 0.1}
fine: {particles: 10000, step: 0.01}
slow_epsilon: 0.05
repeats: 20
