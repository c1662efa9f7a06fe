# Belzil, "Exploring Monte-Carlo methods through numerical integration, random variable generation, and random walks",
# Figure 6.
# "Ours" marks a value that the source does not give.
experiment: primer-fig6
seed: 0

width: 50               # sites, from x = 0 to width - 1
height: 50
exit: x >= width/2 and y < height/2     # the sites of the rim for which this holds: 25 on each side of a corner

profiles:
  paper: {}             # the values above
  smoke: {}
