# Table II, scenario 6, of Zhang, Roald, Chien, Birge and Zavala, "Flexibility from networks of data
# centers", Electric Power Systems Research 189 (2020) 106723.
#
# The generator cannot ramp as fast as demand swings. Delaying work by a period smooths the load.
format: 1
description: The paper's single bus over five periods, where a firm learns how much work to delay
periods: 5
rounds: 1000

network:
  buses: [1]

# A series is one number, or a list with one for each period.
generators:
  - {name: g1, bus: 1, capacity: 50, cost: [10, 20, 10, 15, 20], ramp: 20} # ramp: MW per hour

data_centers:
  - name: cloud
    sites:
      - name: s1
        bus: 1
        demand: [70, 20, 70, 40, 40]
        value: [30, 60, 40, 50, 45]
        capacity: [90, 40, 90, 60, 60]
    links: # from the site to itself, one period later; its series are indexed by sending period
      - {name: wait, from: s1, to: s1, delay: 1, capacity: [21, 0, 21, 10, 0], cost: 3}

# The firm chooses among all 15 pairs of adder and share. It offers share x capacity at cost + adder.
strategies:
  cloud: {kind: roth_erev, adder: [0, 5, 10], share: [0, 0.25, 0.5, 0.75, 1]}
