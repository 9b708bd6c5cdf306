# The IEEE 118-bus case of PGLib-OPF over a day. It needs the `grids` extra.
# The daily shape, the ramps and the firms are made up. Each firm has about 550 offers to set.
format: 1
extends: ieee118-firms
description: The IEEE 118-bus grid, where three firms search their offers by link and hour
rounds: 4000

strategies:
  data_centers: {kind: offer_search}
