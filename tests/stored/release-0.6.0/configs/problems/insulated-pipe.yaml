# elliptic: the heat that a metre of steam pipe loses through its insulation
kind: elliptic
domain:                                         # in metres
  difference:
    - {ball: {center: [0, 0], radius: 0.11}, name: jacket}
    - {ball: {center: [0, 0], radius: 0.05}, name: bore}
conductivity: 0.04                              # mineral wool, in W/(m K)
materials:
  - {name: steel, domain: {ball: {center: [0, 0], radius: 0.06}}, conductivity: 45}
boundary:
  - {part: bore, value: 180}
  - {part: jacket, transfer: 10, ambient: 20}   # still air, in W/(m^2 K)
define:
  resistance: (log(0.06/0.05)/45 + log(0.11/0.06)/0.04 + 1/(10*0.11))/(2*pi)
totals:
  loss: {flow: jacket, exact: 160/resistance}   # in W/m
  surface: {mean: jacket, exact: 20 + 160/resistance/(2*pi*0.11*10)}
rtol: 0.02
