# The RTS-GMLC test system (data of DOE/NREL/ALLIANCE) through 2020, one day a round.
# The data is not bundled. Download https://github.com/GridMod/RTS-GMLC, then:
#
#   shiftbid run rts-firms --set network.case=RTS-GMLC
#
# The firms are made up: nine sites of 80 MW add about 17% to the year's mean load. Each firm has a
# site beside a wind farm (buses 303 and 122), whose output the lines cannot always carry away.
format: 1
description: A year of the RTS-GMLC grid with three learning firms; needs --set network.case=FOLDER

# A round is a day, and there is one for each of the 366 days from `start`.
network:
  case: rts-gmlc:FOLDER # replace it with the folder that you downloaded
  start: 2020-01-01

data_centers:
  - name: alder
    sites:
      - {name: a1, bus: 303, demand: 80, value: 200, capacity: 160}
      - {name: a2, bus: 309, demand: 80, value: 200, capacity: 160}
      - {name: a3, bus: 118, demand: 80, value: 200, capacity: 160}
    # Links each site to the others now, and to all three one and two hours later.
    link_all: &links {capacity: 20, cost: 0.5, ahead: 2, delay_cost: 0.5}
  - name: birch
    sites:
      - {name: b1, bus: 303, demand: 80, value: 200, capacity: 160}
      - {name: b2, bus: 308, demand: 80, value: 200, capacity: 160}
      - {name: b3, bus: 215, demand: 80, value: 200, capacity: 160}
    link_all: *links
  - name: cedar
    sites:
      - {name: c1, bus: 122, demand: 80, value: 200, capacity: 160}
      - {name: c2, bus: 307, demand: 80, value: 200, capacity: 160}
      - {name: c3, bus: 324, demand: 80, value: 200, capacity: 160}
    link_all: *links

# The day moves profit far more than bids do, so each firm learns from its profit less what it would
# have earned that day had everyone been truthful. With only 366 rounds, lists are short.
strategies:
  data_centers: {kind: roth_erev, adder: [0, 3], share: [0.25, 0.5, 1], baseline: truthful}
