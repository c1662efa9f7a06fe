kind: parabolic
domain: {space: 20}
drift: 0.05*X
diffusion: 0.02*X^2
c: -0.05
at: 100
times: [1]
correlation: 0.3
initial: max(exp(mean(log(X))) - 100, 0)
samples: 200000
