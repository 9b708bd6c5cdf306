# Each firm owns an equal slice of every site and link. So the flexibility, and the welfare under
# truthful bids, are the same for any number of firms, and only the incentives differ.
# For another market: shiftbid batch competition --set scenario=three-bus
format: 1
description: How many competing firms does it take for withholding to stop paying?
scenario: five-period
seeds: 20

sweep:
  firms: [1, 2, 3, 4, 5]

# Withholding can persist among firms that all do it, even where none would start it alone.
variants:
  all-learn:
    rounds: 1000
    strategies:
      data_centers: &learner
        kind: roth_erev
        share: [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1]
  one-learns: # against truthful rivals, which takes fewer rounds
    rounds: 400
    strategies: {}
    strategies.firm1: *learner

baseline: {firms: 1} # each variant is compared with itself under one firm
