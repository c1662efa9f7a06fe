experiment: lecture-heat
profile: paper
seed: 0
problem:
  define: {}
  interval: [-5, 5]
  kind: transport
  initial: (abs(x + 1.5) < 1)/2 + (abs(x - 1.5) < 1)
  flux: 0
  diffusion: 1
  time: 0.4
  cells: 100
particles: {kernel: 120, walk: 12000}
fine_cells: 200
fine_particles: {kernel: 6000, walk: 1200000}
times: 20
order_particles: {low: 10.0, high: 10000.0, count: 7}
repeats: 200
