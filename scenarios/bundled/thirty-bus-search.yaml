# The paper's 30-bus case (Zhang et al., Electric Power Systems Research 189 (2020) 106723), with its
# sites divided among three firms. Each may make any offer, and the generators are truthful.
# The firms settle more often in a longer run, such as --rounds 50000.
format: 1
extends: thirty-bus-firms
description: The 30-bus case, where three firms search their offers by link and period
rounds: 6000

strategies:
  generators: {kind: truthful}
  g13: {kind: truthful}
  data_centers: {kind: offer_search}
