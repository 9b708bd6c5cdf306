# The paper's small markets, each with its one firm. The generators are truthful.
format: 1
description: What does one firm offer when it may make any offer, and what does that cost?
seeds: 20

variants:
  three-bus:
    scenario: three-bus
    rounds: 600
    strategies: &search {data_centers: {kind: offer_search}}
  five-period:
    scenario: five-period
    rounds: 1500
    strategies: *search
  hill-climb: # another learner on five-period. It makes one offer for all periods
    scenario: five-period
    rounds: 600
    strategies: {data_centers: {kind: hill_climb, adder: [-20, 20], share: [0, 1]}}

sweep:
  market.tie_price: [0, 1000] # where prices are not unique, 0 favours buyers and 1000 sellers
  market.offer_floor: [null, 0]
baseline: {market.tie_price: 0, market.offer_floor: null}
