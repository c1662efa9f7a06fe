# parabolic: a claim on the worst of a hundred assets, whose issuer may default
kind: parabolic
domain: {space: 100}
drift: 0.02*X                       # geometric Brownian motions with the volatility 0.2
diffusion: 0.02*X^2                 # half its square
define:
  intensity: min(max(0.2 - 0.009*(u - 50), 0.02), 0.2)      # a default is likelier if the claim is worth little
f: -(intensity/3 + 0.02)*u          # a default loses a third, and the interest rate is 0.02
initial: min(X)
at: 100
times: [1]                          # to maturity
rtol: 1e-3
