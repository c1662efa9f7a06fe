{experiment: primer-fig6, profile: paper, seed: 0, width: 50, height: 50, exit: x >= width/2 and y < height/2}
