experiment: primer-fig4
profile: paper
seed: 0
distributions: [<Python Normal>, <Python Normal>, <Python Normal>]
samples: 20000
cells: 60
