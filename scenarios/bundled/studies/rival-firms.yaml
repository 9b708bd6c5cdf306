# Each firm owns an equal slice of every site and link, so only the incentives differ.
format: 1
description: What do competing firms offer when each may make any offer?
scenario: five-period-search
seeds: 20

sweep:
  firms: [2, 4]
  market.tie_price: [0, 1000] # the buyers' end of each range of prices, and the sellers'
  market.offer_floor: [null, 0]
baseline: {firms: 2}
