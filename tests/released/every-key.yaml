# Every key in docs/keys.md of release 0.1.0, but for those that test_names.py gives by itself:
# the keys of files, of imported grids and of each strategy's options.
format: 1
name: every-key
description: A small market that uses every released key
periods: 2
period_hours: 0.5
rounds: 4
final_rounds: 2
seed: 1
windows: repeat
start: 2
notes: [Made up.]
network:
  buses: [1, 2]
  base_mva: 100
  positions: {1: [0, 0], 2: [1, 0]}
  lines:
    - {name: ac, from: 1, to: 2, susceptance: 1, capacity: 10, cost: 1, phase_shift: 1}
  dc_lines:
    - {name: dc, from: 1, to: 2, capacity: 5, minimum: 0, efficiency: 0.9, cost: 1}
generators:
  - {name: coal, bus: 1, capacity: 90, cost: 10, minimum: 1, ramp: 90, owner: acme, emission_rate: 1}
  - {name: gas, bus: 2, blocks: [{capacity: 90, cost: 30, emission_rate: 0.4}]}
loads:
  - {name: town, bus: 2, demand: [5, 6, 7, 8, 9, 10], value: 100, fixed: true}
  - {name: mill, bus: 1, blocks: [{demand: 5, value: 60}]}
data_centers:
  - name: cloud
    sites:
      - {name: west, bus: 1, capacity: 40, demand: 10, value: 80, deadline: 1, power_ratio: 1.2}
      - name: east
        bus: 2
        capacity: 40
        blocks: [{demand: 10, value: 80}]
        workloads:
          - {name: training, demand: 5, value: 70, deadline: 1}
          - {name: backup, blocks: [{demand: 2, value: 50}]}
    links:
      - {name: move, from: east, to: west, capacity: 5, cost: 1, two_way: true}
      - {name: wait, from: east, to: east, capacity: 5, delay: 1, workload: training}
    link_all: {capacity: 2, cost: 1, ahead: 1, delay_cost: 0.5, workload: backup}
storage:
  - {name: battery, bus: 2, power: 2, energy: 4, efficiency: 0.9, cost: 1, charge_power: 3,
     standing_loss: 0.01, initial: 2, final: 1}
strategies:
  generators: {kind: random, markup: [0, 0.1], per: unit, baseline: none}
  cloud: {kind: ucb, adder: [0, 1], share: [0.5, 1], per: link_type, baseline: truthful}
  mill: {kind: fixed, discount: 0.1, per: agent, baseline: auto}
market:
  shift_payment: pay_as_bid
  shift_subsidy: 0.1
  offer_subsidy: 0.1
  offer_cap: {generators: 90, data_centers: 20, storage: 90}
  offer_floor: 0
  must_offer: 0.1
  mitigation: {conduct_markup: 0.5, conduct_adder: 2, impact: 5}
  carbon_price: 1
  solver: highs
  ties: rule
  changes: [{round: 3, shift_payment: unpaid}]
noise: {demand: 0.01, capacity: 0.01, cost: 0.01}
