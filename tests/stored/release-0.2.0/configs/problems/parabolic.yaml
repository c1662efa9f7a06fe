# NAFEMS T3: a steel bar whose right end follows a sine wave. It has 36.6031 at x = 0.08 and t = 32.
kind: parabolic             # u_t = diffusion Δu + drift·∇u + c u + f. Methods: auto, wos, euler
domain: {box: [[0, 0.1]]}
diffusion: 35/(7200*440.5)
initial: 0
boundary:
  - {part: left, value: 0}
  - {part: right, value: 100*sin(pi*t/40)}
at: {grid: 11}
times: [8, 16, 32]
tol: 0.3
