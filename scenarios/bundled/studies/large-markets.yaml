# The 30-bus and 118-bus grids, with truthful generators. It needs the `grids` extra.
format: 1
description: What do firms gain on larger grids when they may make any offer?
seeds: 20
audit: false # a quick audit is too short for this many offers: use `shiftbid audit` on a run

variants:
  thirty-bus-three-bid: &thirty {scenario: thirty-bus-search, rounds: 3000}
  thirty-bus-sellers-end: {<<: *thirty, market.tie_price: 1000}
  thirty-bus-hill-climb: # another learner, which makes one offer for all links and periods
    <<: *thirty
    rounds: 1000
    strategies: {data_centers: &climb {kind: hill_climb, adder: [-40, 40], share: [0, 1]}}
  ieee118-alder-bids: &alder
    scenario: ieee118-search
    rounds: 1000
    strategies: {alder: {kind: offer_search}}
  ieee118-sellers-end: {<<: *alder, market.tie_price: 1000}
  ieee118-hill-climb: {<<: *alder, rounds: 500, strategies: {alder: *climb}}
  ieee118-alder-schedules: {<<: *alder, strategies: {alder: {kind: offer_search, self_schedule: true}}}
  ieee118-three-bid: {scenario: ieee118-search, rounds: 1000}
baseline: [thirty-bus-three-bid, ieee118-alder-bids]

set: {market.solver: highs}
