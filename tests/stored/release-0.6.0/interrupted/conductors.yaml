kind: capacitance
conductors:
  a:
    ball:
      center: [0, 0, 0]
      radius: 1
  b:
    ball:
      center: [1.7999999999999998, 2.4000000000000004, 0]
      radius: 1
samples: 20000
