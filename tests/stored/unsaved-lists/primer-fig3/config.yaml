experiment: primer-fig3
profile: paper
seed: 0
distributions: [<Python Cauchy>, <Python Cauchy>, <Python Cauchy>]
samples: 100000
window: 20.0
cells: 120
