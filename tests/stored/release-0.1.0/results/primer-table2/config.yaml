experiment: primer-table2
profile: paper
seed: 0
width: 50
height: 50
exit: x >= width/2 and y < height/2
walks: [3, 5, 10, 20, 50, 100, 300, 400, 500, 1000]
