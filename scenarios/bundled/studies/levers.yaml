# One firm searches its offers under each lever. Links cost 3 per MWh on five-period, and 0.5 to 1.5
# on the 118-bus grid, which needs the `grids` extra.
format: 1
description: Which lever limits a firm's gain from strategic offers, and at what cost?
seeds: 20
audit: false # a quick audit is too short for the 118-bus grid: use `shiftbid audit` on a run

variants:
  no-lever: {}
  cap: &cap {market.offer_cap: {data_centers: 5}}
  floor: &floor {market.offer_floor: {data_centers: 0}}
  must-offer: &must {market.must_offer: {data_centers: 1}}
  mitigation: &mitigation {market.mitigation: {conduct_adder: 2, impact: 1}}
  subsidy: {market.offer_subsidy: 1}
  pay-as-bid: {market.shift_payment: pay_as_bid}
  vcg: {market.shift_payment: vcg}
  must-offer-cap: {<<: [*must, *cap]}
  must-offer-floor-cap: {<<: [*must, *floor, *cap]}
  must-offer-floor-mitigation: {<<: [*must, *floor, *mitigation]}
baseline: no-lever

sweep:
  case:
    five-period: {scenario: five-period-search, rounds: 800}
    sellers-end: {scenario: five-period-search, rounds: 800, market.tie_price: 1000}
    ieee118:
      scenario: ieee118-search
      rounds: 1000
      market.solver: highs
      strategies: {alder: {kind: offer_search}}
