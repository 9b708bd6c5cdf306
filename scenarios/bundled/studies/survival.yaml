# The paper's three markets, each with its one firm, when bids are no longer truthful.
format: 1
description: How much of the paper's welfare gain survives strategic bidding, and who keeps it?
seeds: 20

sweep:
  scenario: [three-bus, five-period, thirty-bus]

variants:
  firm-learns: {}
  generators-no-links: # their markups cost welfare with or without links, so isolate that cost
    strategies.generators: &markups {kind: roth_erev, markup: [0, 0.25, 0.5, 1, 2]}
    strategies.data_centers: {kind: fixed, share: 0}
  generators-too:
    strategies.generators: *markups
baseline: [firm-learns, generators-no-links] # each in the same market as the variant

set:
  rounds: 1000
  strategies:
    data_centers: {kind: roth_erev, adder: [0, 2], share: [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 1]}
