# The results of Zhang, Roald, Chien, Birge and Zavala, "Flexibility from networks of data centers",
# Electric Power Systems Research 189 (2020) 106723, with the printed figures beside the computed.
# The paper gives neither the sites' capacity nor the 30-bus inputs: they follow the authors' public
# notebooks (zavalab/JuliaBox, PSCC2020).
format: 1
description: The paper's Tables I and II and its 30-bus comparison, printed beside computed
seeds: 20 # nothing here is random, so all seeds agree; --set seeds=1 is enough
audit: false
set: {rounds: 1, strategies: {}} # one clearing, with everyone truthful
baseline: [table-1-1, table-2-1, 30-bus-no-links] # each serves the variants up to the next one

variants:
  table-1-1:
    scenario: three-bus
    data_centers.cloud.links.v12.capacity: 0
  table-1-2:
    scenario: three-bus
    data_centers.cloud.links.v12.capacity: 5
  table-1-3:
    scenario: three-bus
  table-1-4:
    scenario: three-bus
    data_centers.cloud.links.v23.capacity: 15
  table-1-5:
    scenario: three-bus
    data_centers.cloud.links.v12.capacity: 100
    data_centers.cloud.links.v13.capacity: 100
    data_centers.cloud.links.v23.capacity: 100
  table-1-6:
    scenario: three-bus
    data_centers.cloud.links.v23.capacity: 15
    data_centers.cloud.links.*.cost: 1
  table-1-7:
    scenario: three-bus
    data_centers.cloud.links.v23.capacity: 15
    data_centers.cloud.links.*.cost: 0
  table-2-1: {scenario: five-period, data_centers.cloud.links.wait.capacity: [0, 0, 0, 0, 0]}
  table-2-2: {scenario: five-period, data_centers.cloud.links.wait.capacity: [10, 0, 0, 0, 0]}
  table-2-3: {scenario: five-period, data_centers.cloud.links.wait.capacity: [21, 0, 0, 0, 0]}
  table-2-4: {scenario: five-period, data_centers.cloud.links.wait.capacity: [21, 20, 0, 0, 0]}
  table-2-5: {scenario: five-period, data_centers.cloud.links.wait.capacity: [21, 0, 21, 0, 0]}
  table-2-6: {scenario: five-period, data_centers.cloud.links.wait.capacity: [21, 0, 21, 10, 0]}
  table-2-7: {scenario: five-period, data_centers.cloud.links.wait.capacity: [100, 100, 100, 100, 0]}
  30-bus-no-links: {scenario: thirty-bus, data_centers.cloud.links: []}
  30-bus-links: {scenario: thirty-bus}

# Table II prints four shifts. The fifth, out of the last period, does not exist and is written 0.
printed:
  table-1-1: {welfare: 2920, prices: [10, 30, 18], served: [40, 42.5, 40],
              generation: [42.5, 30, 50], flows: [5, -2.5, -7.5], shifts: [0, 0, 0]}
  table-1-2: {welfare: 2980, prices: [10, 20, 13], served: [40, 45, 40],
              generation: [47.5, 27.5, 45], flows: [5, -2.5, -7.5], shifts: [-5, 0, 0],
              note: "The printed 45 of the third generator must be 50, since 125 MW are served."}
  table-1-3: {welfare: 2997.5, prices: [17, 20, 16.5], served: [40, 45, 40],
              generation: [50, 25, 50], flows: [5, -2.5, -7.5], shifts: [-7.5, 0, 0]}
  table-1-4: {welfare: 3000, prices: [17, 20, 17], served: [40, 45, 40],
              generation: [50, 25, 50], flows: [5, 0, -5], shifts: [-5, 0, 5]}
  table-1-5: {welfare: 3000, prices: [17, 20, 17], served: [40, 45, 40],
              generation: [50, 25, 50], flows: [5, 0, -5], shifts: [-5, 0, 5]}
  table-1-6: {welfare: 3030, prices: [19, 20, 19], served: [40, 45, 40],
              generation: [50, 25, 50], flows: [0, 0, 0], shifts: [-10, 0, 10]}
  table-1-7: {welfare: 3050, prices: [20, 20, 20], served: [40, 45, 40],
              generation: [50, 25, 50], flows: [0, 0, 0], shifts: [-10, 0, 10]}
  table-2-1: {welfare: 5200, prices: [30, -30, 40, 15, 20], served: [40, 20, 40, 40, 40],
              generation: [40, 20, 40, 40, 40], shifts: [0, 0, 0, 0, 0]}
  table-2-2: {welfare: 5770, prices: [30, 0, 40, 15, 20], served: [60, 20, 50, 40, 40],
              generation: [50, 30, 50, 40, 40], shifts: [10, 0, 0, 0, 0]}
  table-2-3: {welfare: 5840, prices: [23, 20, 40, 15, 20], served: [70, 20, 50, 40, 40],
              generation: [50, 40, 50, 40, 40], shifts: [20, 0, 0, 0, 0]}
  table-2-4: {welfare: 5840, prices: [23, 20, 40, 15, 20], served: [70, 20, 50, 40, 40],
              generation: [50, 40, 50, 40, 40], shifts: [20, 0, 0, 0, 0]}
  table-2-5: {welfare: 6060, prices: [23, 20, 40, 37, 20], served: [70, 20, 60, 40, 40],
              generation: [50, 40, 50, 50, 40], shifts: [20, 0, 10, 0, 0]}
  table-2-6: {welfare: 6200, prices: [23, 20, 26, 23, 20], served: [70, 20, 70, 40, 40],
              generation: [50, 40, 50, 50, 50], shifts: [20, 0, 20, 10, 0]}
  table-2-7: {welfare: 6200, prices: [23, 20, 26, 23, 20], served: [70, 20, 70, 40, 40],
              generation: [50, 40, 50, 50, 50], shifts: [20, 0, 20, 10, 0]}
  30-bus-no-links:
    welfare: 5209
    price_std: [9.67, 14.6, 10.7]
    note: &prices >-
      The paper does not print this case's inputs; they were recomputed from the parameters and the
      seed in the authors' notebooks. Many of its prices are not unique (36 of 90 with links), and
      shiftbid takes those of least norm. So their standard deviations are near the printed ones,
      and not equal to them.
  30-bus-links: {welfare: 11217, price_std: [4.43, 5.59, 4.09], note: *prices}
