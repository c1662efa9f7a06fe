kind: parabolic
domain: {space: 1}
f: u*(1 - u)
initial: (1 + exp(x/sqrt(6) - 5*t/6))^-2
at: [0, 2]
times: [0.5]
samples: 4000
