# Table I, scenario 3, of Zhang, Roald, Chien, Birge and Zavala, "Flexibility from networks of data
# centers", Electric Power Systems Research 189 (2020) 106723.
#
# The firm can move 15 MW of work from the dear bus 2 to the cheap bus 1. Offering all of it closes
# the price gap that pays for the move: it earns 2,310 that way, and 2,782.50 by offering half.
format: 1
description: The paper's three buses, where one data-center firm learns to withhold flexibility
rounds: 1000

# Quantities are MW. Costs and values are per MWh, and are the agents' true ones.
network:
  buses: [1, 2, 3]
  lines:
    - {name: l12, from: 1, to: 2, susceptance: 0.5, capacity: 5, cost: 2}
    - {name: l13, from: 1, to: 3, susceptance: 0.5, capacity: 10, cost: 2}
    - {name: l23, from: 2, to: 3, susceptance: 0.5, capacity: 10, cost: 2}

generators:
  - {name: g1, bus: 1, capacity: 50, cost: 10}
  - {name: g2, bus: 2, capacity: 30, cost: 20}
  - {name: g3, bus: 3, capacity: 50, cost: 10}

data_centers:
  - name: cloud
    sites: # demand is the work requested at a site; capacity is the most that it can run
      - {name: s1, bus: 1, demand: 40, value: 40, capacity: 60}
      - {name: s2, bus: 2, demand: 45, value: 30, capacity: 65}
      - {name: s3, bus: 3, demand: 40, value: 40, capacity: 60}
    links: # two have no capacity here; the paper's later scenarios give them some
      - {name: v12, from: s1, to: s2, capacity: 15, cost: 3, two_way: true}
      - {name: v13, from: s1, to: s3, capacity: 0, cost: 3, two_way: true}
      - {name: v23, from: s2, to: s3, capacity: 0, cost: 3, two_way: true}

# Each round the firm picks the share of its link capacity to offer. Agents not named are truthful.
strategies:
  cloud: {kind: roth_erev, share: [0, 0.25, 0.5, 0.75, 1]}
