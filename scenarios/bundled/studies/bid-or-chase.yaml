# The same links, used in six ways. A firm that bids lets the market place its load. A price chaser
# offers nothing, and moves its own load toward the prices that it forecasts from past rounds.
format: 1
description: Is bidding flexibility better for the grid than chasing prices?
scenario: five-period
seeds: 20

variants:
  learned-bids:
    rounds: 500 # only a learner needs this many rounds
    strategies:
      data_centers: {kind: roth_erev, share: [0, 0.2, 0.4, 0.6, 0.8, 1]}
  withholding-bids: # the best share in the list above, which noise can hide from a learner
    rounds: 80
    strategies: {data_centers: {kind: fixed, share: 0.4}}
  truthful-bids:
    rounds: 80
    strategies: {}
  chase-last-prices:
    rounds: 80
    strategies: {data_centers: {kind: price_chaser, smoothing: 1}}
  chase-mean-prices:
    rounds: 80
    strategies: {data_centers: {kind: price_chaser, smoothing: 0.1}}
  stay-put:
    rounds: 80
    strategies: {data_centers: {kind: fixed, share: 0}}
baseline: withholding-bids

set:
  final_rounds: 40
  noise.demand: 0.05 # so that a forecast can be wrong
