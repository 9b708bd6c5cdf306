# Each firm owns an equal slice of every site and link, so only the incentives differ.
format: 1
description: What do competing firms offer when each may make any offer?
scenario: five-period-search
seeds: 20

sweep:
  firms: [2, 4]
  market.tie_price: [0, 1000] # where prices are not unique, 0 favours buyers and 1000 sellers
  market.offer_floor: [null, 0]
baseline: {firms: 2}
