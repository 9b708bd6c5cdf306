# A week of RTS-GMLC (data of DOE/NREL/ALLIANCE), cleared as an operator would: with line outages,
# spinning reserve, unit commitment, a real-time market and days in sequence.
# The data is not bundled. Download https://github.com/GridMod/RTS-GMLC, then:
#
#   shiftbid run rts-operator --set network.case=RTS-GMLC
#
# On HiGHS, that takes about a quarter of an hour.
format: 1
description: A week of RTS-GMLC with outages, reserves and commitment; needs --set network.case=FOLDER
rounds: 7
final_rounds: 7

network:
  case: rts-gmlc:FOLDER # replace it with the folder that you downloaded
  start: 2020-07-06
  contingencies: all
  reserves: true # the spinning reserve of each area

carry_over: {look_ahead: 6}
market:
  real_time: true
  commitment: bids
  commitment_gap: 0.002

# The made-up firms of `rts-firms`. Here each site can also hold 10 MW of reserve.
data_centers:
  - name: alder
    sites:
      - &site {name: a1, bus: 303, demand: 80, value: 200, capacity: 160,
               reserve: {capacity: 10, cost: 1}}
      - {<<: *site, name: a2, bus: 309}
      - {<<: *site, name: a3, bus: 118}
    link_all: &links {capacity: 20, cost: 0.5, ahead: 2, delay_cost: 0.5}
  - name: birch
    sites:
      - {<<: *site, name: b1, bus: 303}
      - {<<: *site, name: b2, bus: 308}
      - {<<: *site, name: b3, bus: 215}
    link_all: *links
  - name: cedar
    sites:
      - {<<: *site, name: c1, bus: 122}
      - {<<: *site, name: c2, bus: 307}
      - {<<: *site, name: c3, bus: 324}
    link_all: *links

# A week is too short to learn in, so each firm offers half of its links and reserve, at cost + 3.
strategies:
  data_centers: {kind: fixed, adder: 3, share: 0.5}
