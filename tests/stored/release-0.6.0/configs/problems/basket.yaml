# parabolic: a call on the geometric mean of a hundred assets
kind: parabolic
domain: {space: 100}
drift: 0.05*X                       # the interest rate
diffusion: 0.2^2/2*X^2              # each has the volatility 0.2
# correlation: 0.3                  # of each pair, or a full matrix; the price is then 6.26
c: -0.05
initial: max(exp(mean(log(X))) - 100, 0)
at: 100
times: [1]                          # to maturity
rtol: 2e-3
exact: 2.97185                      # that mean is lognormal
