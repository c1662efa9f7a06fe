# Belzil, "Exploring Monte-Carlo methods through numerical integration, random variable generation, and random walks",
# Table 2 and Figure 9.
# "Ours" marks a value that the source does not give.
experiment: primer-table2
seed: 0

width: 50               # sites, from x = 0 to width - 1
height: 50
exit: x >= width/2 and y < height/2     # the sites of the rim for which this holds: 25 on each side of a corner
walks: [3, 5, 10, 20, 50, 100, 300, 400, 500, 1000]     # per site

profiles:
  paper: {}             # the values above
  smoke:
    walks: [3, 5, 10]
