# One firm searches its offers under each way of paying for shifts.
format: 1
description: Which payment rule keeps most of flexibility's value when the firm may make any offer?
scenario: five-period-search
seeds: 20

sweep:
  market.shift_payment: [lmp, pay_as_bid, unpaid, vcg]
  market.tie_price: [0, 1000] # where prices are not unique, 0 favours buyers and 1000 sellers
  market.offer_floor: [null, 0]
baseline: lmp

set: {rounds: 800}
