# The paper's 30-bus case (Zhang et al., Electric Power Systems Research 189 (2020) 106723) with
# competition: its 20 sites are assigned in turn to three firms, and the generators learn too.
format: 1
extends: thirty-bus
description: The 30-bus case with three competing data-center firms and learning generators
rounds: 2000

# A group's strategy goes to each of its agents, and each learns on its own.
# An entry under an agent's name overrides that of its group.
strategies:
  generators: {kind: roth_erev, markup: [0, 0.1, 0.2, 0.4]}
  g13: {kind: truthful} # the dearest unit hardly ever runs, so it has nothing to learn from
  data_centers: {kind: roth_erev, adder: [0, 2, 5], share: [0.25, 0.5, 0.75, 1]}

# A link joins two sites of one firm, so only the paper's links within a firm remain.
data_centers:
  - name: alder
    sites:
      - {name: s2, bus: 2, demand: [23.378153, 20.743612, 25.925603], value: [21.992397, 20.196453, 23.370235], capacity: [43.378153, 40.743612, 45.925603]}
      - {name: s7, bus: 7, demand: [21.82699, 22.858505, 27.939547], value: [25.519314, 23.545589, 27.791243], capacity: [41.82699, 42.858505, 47.939547]}
      - {name: s12, bus: 12, demand: [5.442962, 7.342136, 11.088551], value: [23.596036, 26.207612, 30.719253], capacity: [25.442962, 27.342136, 31.088551]}
      - {name: s16, bus: 16, demand: [5.333065, 2.285269, 4.252717], value: [41.890442, 48.554906, 41.925923], capacity: [25.333065, 22.285269, 24.252717]}
      - {name: s19, bus: 19, demand: [17.205337, 0, 2.934117], value: [47.375267, 0, 43.085761], capacity: [37.205337, 20, 22.934117]}
      - {name: s23, bus: 23, demand: [11.530821, 6.361416, 4.65271], value: [57.651974, 47.822394, 49.763528], capacity: [31.530821, 26.361416, 24.65271]}
      - {name: s29, bus: 29, demand: [1.750682, 9.252179, 8.273815], value: [58.330733, 64.764822, 52.65404], capacity: [21.750682, 29.252179, 28.273815]}
    links:
      - {name: v2_7, from: s2, to: s7, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v2_19, from: s2, to: s19, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v2_23, from: s2, to: s23, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v2_29, from: s2, to: s29, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v7_12, from: s7, to: s12, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v7_19, from: s7, to: s19, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v7_23, from: s7, to: s23, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v12_16, from: s12, to: s16, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v12_19, from: s12, to: s19, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v12_23, from: s12, to: s23, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v12_29, from: s12, to: s29, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v16_19, from: s16, to: s19, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v16_23, from: s16, to: s23, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v16_29, from: s16, to: s29, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v19_23, from: s19, to: s23, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v19_29, from: s19, to: s29, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v23_29, from: s23, to: s29, capacity: 10, cost: 0.0001, two_way: true}
      - {name: wait2, from: s2, to: s2, delay: 1, capacity: 10, cost: 3}
      - {name: wait7, from: s7, to: s7, delay: 1, capacity: 10, cost: 3}
      - {name: wait12, from: s12, to: s12, delay: 1, capacity: 10, cost: 3}
      - {name: wait16, from: s16, to: s16, delay: 1, capacity: 10, cost: 3}
      - {name: wait19, from: s19, to: s19, delay: 1, capacity: 10, cost: 3}
      - {name: wait23, from: s23, to: s23, delay: 1, capacity: 10, cost: 3}
      - {name: wait29, from: s29, to: s29, delay: 1, capacity: 10, cost: 3}
  - name: birch
    sites:
      - {name: s3, bus: 3, demand: [3.008019, 0, 5.853618], value: [23.454913, 0, 19.006452], capacity: [23.008019, 20, 25.853618]}
      - {name: s8, bus: 8, demand: [44.413819, 41.355655, 47.355701], value: [34.724815, 23.807011, 24.722561], capacity: [64.413819, 61.355655, 67.355701]}
      - {name: s14, bus: 14, demand: [5.817437, 10.44221, 7.159154], value: [35.660399, 33.412053, 30.460182], capacity: [25.817437, 30.44221, 27.159154]}
      - {name: s17, bus: 17, demand: [8.917589, 8.492785, 24.234654], value: [45.035238, 48.150986, 39.210328], capacity: [28.917589, 28.492785, 44.234654]}
      - {name: s20, bus: 20, demand: [5.251786, 0, 0], value: [45.185278, 0, 0], capacity: [25.251786, 20, 20]}
      - {name: s24, bus: 24, demand: [12.212606, 3.392867, 19.666169], value: [51.106056, 54.207865, 68.981708], capacity: [32.212606, 23.392867, 39.666169]}
      - {name: s30, bus: 30, demand: [13.655347, 4.659595, 8.89051], value: [64.456575, 61.284572, 58.182278], capacity: [33.655347, 24.659595, 28.89051]}
    links:
      - {name: v3_8, from: s3, to: s8, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v3_14, from: s3, to: s14, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v3_17, from: s3, to: s17, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v3_20, from: s3, to: s20, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v3_24, from: s3, to: s24, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v3_30, from: s3, to: s30, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v8_14, from: s8, to: s14, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v8_17, from: s8, to: s17, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v8_20, from: s8, to: s20, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v8_24, from: s8, to: s24, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v8_30, from: s8, to: s30, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v14_20, from: s14, to: s20, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v14_24, from: s14, to: s24, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v17_20, from: s17, to: s20, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v17_24, from: s17, to: s24, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v17_30, from: s17, to: s30, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v20_30, from: s20, to: s30, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v24_30, from: s24, to: s30, capacity: 10, cost: 0.0001, two_way: true}
      - {name: wait3, from: s3, to: s3, delay: 1, capacity: 10, cost: 3}
      - {name: wait8, from: s8, to: s8, delay: 1, capacity: 10, cost: 3}
      - {name: wait14, from: s14, to: s14, delay: 1, capacity: 10, cost: 3}
      - {name: wait17, from: s17, to: s17, delay: 1, capacity: 10, cost: 3}
      - {name: wait20, from: s20, to: s20, delay: 1, capacity: 10, cost: 3}
      - {name: wait24, from: s24, to: s24, delay: 1, capacity: 10, cost: 3}
      - {name: wait30, from: s30, to: s30, delay: 1, capacity: 10, cost: 3}
  - name: cedar
    sites:
      - {name: s4, bus: 4, demand: [5.195543, 7.615079, 12.912201], value: [33.204984, 18.737157, 19.545771], capacity: [25.195543, 27.615079, 32.912201]}
      - {name: s10, bus: 10, demand: [4.403372, 0, 9.536002], value: [32.39547, 0, 33.343512], capacity: [24.403372, 20, 29.536002]}
      - {name: s15, bus: 15, demand: [14.284013, 12.653505, 0.324405], value: [39.556918, 40.762504, 38.34543], capacity: [34.284013, 32.653505, 20.324405]}
      - {name: s18, bus: 18, demand: [4.825324, 2.068857, 3.048663], value: [40.186615, 45.461466, 46.116971], capacity: [24.825324, 22.068857, 23.048663]}
      - {name: s21, bus: 21, demand: [24.232705, 21.364509, 26.163963], value: [50.534368, 58.517809, 47.692594], capacity: [44.232705, 41.364509, 46.163963]}
      - {name: s26, bus: 26, demand: [0, 12.572547, 7.373596], value: [0, 55.859073, 61.206081], capacity: [20, 32.572547, 27.373596]}
    links:
      - {name: v4_10, from: s4, to: s10, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v10_15, from: s10, to: s15, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v10_18, from: s10, to: s18, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v10_21, from: s10, to: s21, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v10_26, from: s10, to: s26, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v15_21, from: s15, to: s21, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v18_21, from: s18, to: s21, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v18_26, from: s18, to: s26, capacity: 10, cost: 0.0001, two_way: true}
      - {name: wait4, from: s4, to: s4, delay: 1, capacity: 10, cost: 3}
      - {name: wait10, from: s10, to: s10, delay: 1, capacity: 10, cost: 3}
      - {name: wait15, from: s15, to: s15, delay: 1, capacity: 10, cost: 3}
      - {name: wait18, from: s18, to: s18, delay: 1, capacity: 10, cost: 3}
      - {name: wait21, from: s21, to: s21, delay: 1, capacity: 10, cost: 3}
      - {name: wait26, from: s26, to: s26, delay: 1, capacity: 10, cost: 3}
