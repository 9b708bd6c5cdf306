# The 30-bus and 118-bus grids, with truthful generators. It needs the `grids` extra.
# A run takes up to five minutes.
format: 1
description: What do firms gain on larger grids when they may make any offer?
seeds: 20
audit: false # a quick audit is too short for this many offers: use `shiftbid audit` on a run

variants:
  thirty-bus-truthful: {scenario: thirty-bus-search, rounds: 1, strategies: {}}
  thirty-bus-three-bid: {scenario: thirty-bus-search, rounds: 50000}
  ieee118-alder-bids:
    scenario: ieee118-search
    rounds: 2000
    strategies: {alder: {kind: offer_search}}
  ieee118-alder-schedules:
    scenario: ieee118-search
    rounds: 2000
    strategies: {alder: {kind: offer_search, self_schedule: true}}
  ieee118-three-bid: {scenario: ieee118-search, rounds: 2000}
baseline: [thirty-bus-truthful, ieee118-alder-bids]

set: {market.solver: highs}
