# The paper's five-period market (Zhang et al., Electric Power Systems Research 189 (2020) 106723),
# where the firm may make any offer. It learns to offer its delay below cost, which lowers the
# prices that its own load pays. Try --set market.offer_floor=0, or --set market.tie_price=1000.
format: 1
extends: five-period
description: The five-period market, where the firm searches a price and a quantity for each period
rounds: 1500

strategies:
  cloud: {kind: offer_search}
