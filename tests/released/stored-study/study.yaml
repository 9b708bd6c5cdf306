format: 1
name: stored-study
description: Two payment rules for a firm that learns and for one that offers 30% of its links
scenario: three-bus
seeds: 2
sweep:
  market.shift_payment: [lmp, vcg]
variants:
  learns: {}
  withholds: {strategies.cloud: {kind: fixed, share: 0.3}}
baseline: withholds
set: {rounds: 12, final_rounds: 3, market.solver: highs}
