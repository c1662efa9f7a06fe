experiment: classics-semilinear
profile: paper
seed: 0
allen_cahn_rtol: 0.0003
default_risk_rtol: 0.0003
dimensions: [10, 30, 100, 300, 1000]
times: 6
rough_rtol: 0.002
