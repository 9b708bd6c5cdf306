# The questions of `payment-rules` and `competition`, put to learners that work in different ways.
format: 1
description: Do the answers hold across learners?
scenario: five-period
seeds: 20

sweep:
  strategies.data_centers.kind: [roth_erev, q_learning, thompson, exp3, hill_climb]

variants:
  lmp: {}
  pay_as_bid: {market.shift_payment: pay_as_bid}
  unpaid: {market.shift_payment: unpaid}
  vcg: {market.shift_payment: vcg}
  three-firms: {firms: 3} # under lmp
baseline: lmp # each variant is compared with lmp under the same learner

set:
  rounds: 600
  strategies:
    data_centers: {adder: [0, 10, 20, 30], share: [0, 0.2, 0.4, 0.6, 1]}
