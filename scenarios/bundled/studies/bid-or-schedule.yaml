# The same links, used in three ways. A firm that schedules itself offers no links, and learns where
# to put its load. A price chaser does the same without regard to its own effect on prices.
format: 1
description: Does a firm do better inside the market for links, or shifting by itself?
seeds: 20
audit: false

variants:
  bids: {rounds: 1200, strategies: {data_centers: {kind: offer_search}}}
  schedules: {rounds: 1200, strategies: {data_centers: {kind: offer_search, self_schedule: true}}}
  chases: {rounds: 60, final_rounds: 20, strategies: {data_centers: {kind: price_chaser}}}
baseline: bids

sweep:
  case:
    three-bus: {scenario: three-bus}
    five-period: {scenario: five-period}
    sellers-end: {scenario: five-period, market.tie_price: 1000}
    noisy: {scenario: five-period, noise.demand: 0.05}
