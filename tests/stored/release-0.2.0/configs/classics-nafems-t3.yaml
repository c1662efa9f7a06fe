# NAFEMS, "The Standard NAFEMS Benchmarks", test T3. The series follows any change to the bar.
# "Ours" marks a value that the source does not give.
experiment: classics-nafems-t3
seed: 0

length: 0.1             # m. The bar is at 0 °C at first, and its left end stays so
diffusion: 35/(7200*440.5)      # m²/s: the conductivity, over the density and the specific heat
amplitude: 100          # °C, of the sine that the right end follows
period: 80              # s
x: 0.08
t: 32

# The rest is ours.
tol: 0.05               # at that point and time: half of what the claim allows
times: [8, 16, 32, 48]  # the picture's profiles
points: 21
profile_samples: 20000

profiles:
  paper: {}             # the values above
  smoke:
    tol: 1
    points: 6
    profile_samples: 1000
