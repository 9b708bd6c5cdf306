# The 30-bus case of Zhang, Roald, Chien, Birge and Zavala, "Flexibility from networks of data
# centers", Electric Power Systems Research 189 (2020) 106723. The paper does not print its inputs:
# these were recomputed from the parameters and the seed in the authors' public notebooks
# (zavalab/JuliaBox, PSCC2020). They give its welfare: 5,209.20 without links, 11,216.93 with them.
format: 1
description: The paper's 30 buses over 3 periods, where one firm with 20 sites learns what to offer
periods: 3
rounds: 1000

strategies:
  # One price and one share for all of the firm's links. `per: link_type` would let it
  # choose separately for moving work and for delaying it.
  data_centers: {kind: roth_erev, adder: [0, 2, 5], share: [0.25, 0.5, 0.75, 1]}

# Each line costs 5 per MWh of flow, so prices differ even where no line is full.
network:
  buses: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30]
  lines:
    - {name: l1_2, from: 1, to: 2, susceptance: 15, capacity: 5.6921, cost: 5}
    - {name: l1_3, from: 1, to: 3, susceptance: 4.92228, capacity: 17.682194, cost: 5}
    - {name: l2_4, from: 2, to: 4, susceptance: 5.230769, capacity: 16.224981, cost: 5}
    - {name: l3_4, from: 3, to: 4, susceptance: 23.529412, capacity: 3.710795, cost: 5}
    - {name: l2_5, from: 2, to: 5, susceptance: 4.705882, capacity: 18.553975, cost: 5}
    - {name: l2_6, from: 2, to: 6, susceptance: 5, capacity: 17.076299, cost: 5}
    - {name: l4_6, from: 4, to: 6, susceptance: 23.529412, capacity: 3.710795, cost: 5}
    - {name: l5_7, from: 5, to: 7, susceptance: 7.100592, capacity: 11.7, cost: 5}
    - {name: l6_7, from: 6, to: 7, susceptance: 10.958904, capacity: 7.689603, cost: 5}
    - {name: l6_8, from: 6, to: 8, susceptance: 23.529412, capacity: 3.710795, cost: 5}
    - {name: l6_9, from: 6, to: 9, susceptance: 4.761905, capacity: 18.9, cost: 5}
    - {name: l6_10, from: 6, to: 10, susceptance: 1.785714, capacity: 17.857143, cost: 5}
    - {name: l9_11, from: 9, to: 11, susceptance: 4.761905, capacity: 18.9, cost: 5}
    - {name: l9_10, from: 9, to: 10, susceptance: 9.090909, capacity: 9.9, cost: 5}
    - {name: l4_12, from: 4, to: 12, susceptance: 3.846154, capacity: 23.4, cost: 5}
    - {name: l12_13, from: 12, to: 13, susceptance: 7.142857, capacity: 12.6, cost: 5}
    - {name: l12_14, from: 12, to: 14, susceptance: 3.170732, capacity: 25.772078, cost: 5}
    - {name: l12_15, from: 12, to: 15, susceptance: 5.963303, capacity: 13.288341, cost: 5}
    - {name: l12_16, from: 12, to: 16, susceptance: 4.158004, capacity: 19.738541, cost: 5}
    - {name: l14_15, from: 14, to: 15, susceptance: 2.262443, capacity: 22.624434, cost: 5}
    - {name: l16_17, from: 16, to: 17, susceptance: 4.470588, capacity: 18.553975, cost: 5}
    - {name: l15_18, from: 15, to: 18, susceptance: 3.636364, capacity: 22.137073, cost: 5}
    - {name: l18_19, from: 18, to: 19, susceptance: 6.341463, capacity: 12.886039, cost: 5}
    - {name: l19_20, from: 19, to: 20, susceptance: 12.068966, capacity: 6.854196, cost: 5}
    - {name: l10_20, from: 10, to: 20, susceptance: 4.022989, capacity: 20.562587, cost: 5}
    - {name: l10_17, from: 10, to: 17, susceptance: 10.958904, capacity: 7.689603, cost: 5}
    - {name: l10_21, from: 10, to: 21, susceptance: 12.068966, capacity: 6.854196, cost: 5}
    - {name: l10_22, from: 10, to: 22, susceptance: 5.474453, capacity: 14.897651, cost: 5}
    - {name: l21_22, from: 21, to: 22, susceptance: 40, capacity: 2.012461, cost: 5}
    - {name: l15_23, from: 15, to: 23, susceptance: 4, capacity: 20.124612, cost: 5}
    - {name: l22_24, from: 22, to: 24, susceptance: 3.846154, capacity: 19.469977, cost: 5}
    - {name: l23_24, from: 23, to: 24, susceptance: 3.006682, capacity: 26.969983, cost: 5}
    - {name: l24_25, from: 24, to: 25, susceptance: 2.275862, capacity: 22.758621, cost: 5}
    - {name: l25_26, from: 25, to: 26, susceptance: 1.836636, capacity: 18.366361, cost: 5}
    - {name: l25_27, from: 25, to: 27, susceptance: 3.736655, capacity: 21.335885, cost: 5}
    - {name: l28_27, from: 28, to: 27, susceptance: 2.5, capacity: 25, cost: 5}
    - {name: l27_29, from: 27, to: 29, susceptance: 1.868327, capacity: 18.683274, cost: 5}
    - {name: l27_30, from: 27, to: 30, susceptance: 1.297578, capacity: 12.975779, cost: 5}
    - {name: l29_30, from: 29, to: 30, susceptance: 1.730104, capacity: 17.301038, cost: 5}
    - {name: l8_28, from: 8, to: 28, susceptance: 4.587156, capacity: 18.792552, cost: 5}
    - {name: l6_28, from: 6, to: 28, susceptance: 15, capacity: 5.6921, cost: 5}

# A list has one number for each of the three periods.
generators:
  - {name: g1, bus: 1, capacity: [83.395537, 68.527548, 83.998555], cost: [17.475401, 7.468205, 9.919175]}
  - {name: g2, bus: 2, capacity: [82.933085, 82.559797, 79.366942], cost: [18.153346, 12.873162, 10.821781]}
  - {name: g13, bus: 13, capacity: [51.381164, 37.634343, 35.78716], cost: [31.098467, 36.693756, 27.537031]}
  - {name: g22, bus: 22, capacity: [49.715351, 57.614273, 43.358994], cost: [11.144882, 9.457741, 15.204324]}
  - {name: g23, bus: 23, capacity: [32.40778, 27.615301, 19.689175], cost: [25.056951, 27.539637, 27.901378]}
  - {name: g27, bus: 27, capacity: [54.072879, 66.568963, 55.738021], cost: [29.681952, 22.924079, 25.3503]}

# All load belongs to the firm. A site can run 20 MW more than is requested there.
data_centers:
  - name: cloud
    sites:
      - {name: s2, bus: 2, demand: [23.378153, 20.743612, 25.925603], value: [21.992397, 20.196453, 23.370235], capacity: [43.378153, 40.743612, 45.925603]}
      - {name: s3, bus: 3, demand: [3.008019, 0, 5.853618], value: [23.454913, 0, 19.006452], capacity: [23.008019, 20, 25.853618]}
      - {name: s4, bus: 4, demand: [5.195543, 7.615079, 12.912201], value: [33.204984, 18.737157, 19.545771], capacity: [25.195543, 27.615079, 32.912201]}
      - {name: s7, bus: 7, demand: [21.82699, 22.858505, 27.939547], value: [25.519314, 23.545589, 27.791243], capacity: [41.82699, 42.858505, 47.939547]}
      - {name: s8, bus: 8, demand: [44.413819, 41.355655, 47.355701], value: [34.724815, 23.807011, 24.722561], capacity: [64.413819, 61.355655, 67.355701]}
      - {name: s10, bus: 10, demand: [4.403372, 0, 9.536002], value: [32.39547, 0, 33.343512], capacity: [24.403372, 20, 29.536002]}
      - {name: s12, bus: 12, demand: [5.442962, 7.342136, 11.088551], value: [23.596036, 26.207612, 30.719253], capacity: [25.442962, 27.342136, 31.088551]}
      - {name: s14, bus: 14, demand: [5.817437, 10.44221, 7.159154], value: [35.660399, 33.412053, 30.460182], capacity: [25.817437, 30.44221, 27.159154]}
      - {name: s15, bus: 15, demand: [14.284013, 12.653505, 0.324405], value: [39.556918, 40.762504, 38.34543], capacity: [34.284013, 32.653505, 20.324405]}
      - {name: s16, bus: 16, demand: [5.333065, 2.285269, 4.252717], value: [41.890442, 48.554906, 41.925923], capacity: [25.333065, 22.285269, 24.252717]}
      - {name: s17, bus: 17, demand: [8.917589, 8.492785, 24.234654], value: [45.035238, 48.150986, 39.210328], capacity: [28.917589, 28.492785, 44.234654]}
      - {name: s18, bus: 18, demand: [4.825324, 2.068857, 3.048663], value: [40.186615, 45.461466, 46.116971], capacity: [24.825324, 22.068857, 23.048663]}
      - {name: s19, bus: 19, demand: [17.205337, 0, 2.934117], value: [47.375267, 0, 43.085761], capacity: [37.205337, 20, 22.934117]}
      - {name: s20, bus: 20, demand: [5.251786, 0, 0], value: [45.185278, 0, 0], capacity: [25.251786, 20, 20]}
      - {name: s21, bus: 21, demand: [24.232705, 21.364509, 26.163963], value: [50.534368, 58.517809, 47.692594], capacity: [44.232705, 41.364509, 46.163963]}
      - {name: s23, bus: 23, demand: [11.530821, 6.361416, 4.65271], value: [57.651974, 47.822394, 49.763528], capacity: [31.530821, 26.361416, 24.65271]}
      - {name: s24, bus: 24, demand: [12.212606, 3.392867, 19.666169], value: [51.106056, 54.207865, 68.981708], capacity: [32.212606, 23.392867, 39.666169]}
      - {name: s26, bus: 26, demand: [0, 12.572547, 7.373596], value: [0, 55.859073, 61.206081], capacity: [20, 32.572547, 27.373596]}
      - {name: s29, bus: 29, demand: [1.750682, 9.252179, 8.273815], value: [58.330733, 64.764822, 52.65404], capacity: [21.750682, 29.252179, 28.273815]}
      - {name: s30, bus: 30, demand: [13.655347, 4.659595, 8.89051], value: [64.456575, 61.284572, 58.182278], capacity: [33.655347, 24.659595, 28.89051]}
    links:
      - {name: v2_3, from: s2, to: s3, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v2_4, from: s2, to: s4, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v2_7, from: s2, to: s7, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v2_8, from: s2, to: s8, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v2_10, from: s2, to: s10, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v2_14, from: s2, to: s14, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v2_15, from: s2, to: s15, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v2_17, from: s2, to: s17, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v2_18, from: s2, to: s18, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v2_19, from: s2, to: s19, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v2_20, from: s2, to: s20, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v2_21, from: s2, to: s21, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v2_23, from: s2, to: s23, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v2_24, from: s2, to: s24, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v2_26, from: s2, to: s26, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v2_29, from: s2, to: s29, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v3_4, from: s3, to: s4, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v3_7, from: s3, to: s7, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v3_8, from: s3, to: s8, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v3_10, from: s3, to: s10, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v3_12, from: s3, to: s12, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v3_14, from: s3, to: s14, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v3_16, from: s3, to: s16, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v3_17, from: s3, to: s17, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v3_19, from: s3, to: s19, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v3_20, from: s3, to: s20, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v3_21, from: s3, to: s21, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v3_23, from: s3, to: s23, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v3_24, from: s3, to: s24, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v3_26, from: s3, to: s26, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v3_30, from: s3, to: s30, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v4_10, from: s4, to: s10, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v4_12, from: s4, to: s12, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v4_14, from: s4, to: s14, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v4_16, from: s4, to: s16, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v4_17, from: s4, to: s17, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v4_23, from: s4, to: s23, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v4_24, from: s4, to: s24, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v4_30, from: s4, to: s30, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v7_8, from: s7, to: s8, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v7_10, from: s7, to: s10, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v7_12, from: s7, to: s12, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v7_14, from: s7, to: s14, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v7_17, from: s7, to: s17, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v7_19, from: s7, to: s19, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v7_20, from: s7, to: s20, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v7_23, from: s7, to: s23, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v7_24, from: s7, to: s24, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v7_26, from: s7, to: s26, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v8_10, from: s8, to: s10, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v8_12, from: s8, to: s12, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v8_14, from: s8, to: s14, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v8_15, from: s8, to: s15, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v8_17, from: s8, to: s17, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v8_19, from: s8, to: s19, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v8_20, from: s8, to: s20, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v8_23, from: s8, to: s23, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v8_24, from: s8, to: s24, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v8_26, from: s8, to: s26, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v8_30, from: s8, to: s30, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v10_12, from: s10, to: s12, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v10_14, from: s10, to: s14, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v10_15, from: s10, to: s15, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v10_16, from: s10, to: s16, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v10_17, from: s10, to: s17, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v10_18, from: s10, to: s18, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v10_19, from: s10, to: s19, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v10_20, from: s10, to: s20, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v10_21, from: s10, to: s21, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v10_23, from: s10, to: s23, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v10_24, from: s10, to: s24, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v10_26, from: s10, to: s26, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v12_14, from: s12, to: s14, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v12_15, from: s12, to: s15, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v12_16, from: s12, to: s16, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v12_17, from: s12, to: s17, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v12_18, from: s12, to: s18, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v12_19, from: s12, to: s19, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v12_20, from: s12, to: s20, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v12_21, from: s12, to: s21, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v12_23, from: s12, to: s23, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v12_24, from: s12, to: s24, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v12_26, from: s12, to: s26, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v12_29, from: s12, to: s29, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v14_15, from: s14, to: s15, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v14_16, from: s14, to: s16, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v14_18, from: s14, to: s18, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v14_19, from: s14, to: s19, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v14_20, from: s14, to: s20, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v14_21, from: s14, to: s21, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v14_24, from: s14, to: s24, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v14_29, from: s14, to: s29, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v15_17, from: s15, to: s17, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v15_19, from: s15, to: s19, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v15_20, from: s15, to: s20, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v15_21, from: s15, to: s21, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v15_23, from: s15, to: s23, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v15_24, from: s15, to: s24, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v15_29, from: s15, to: s29, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v15_30, from: s15, to: s30, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v16_17, from: s16, to: s17, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v16_19, from: s16, to: s19, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v16_21, from: s16, to: s21, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v16_23, from: s16, to: s23, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v16_24, from: s16, to: s24, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v16_26, from: s16, to: s26, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v16_29, from: s16, to: s29, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v17_18, from: s17, to: s18, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v17_19, from: s17, to: s19, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v17_20, from: s17, to: s20, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v17_24, from: s17, to: s24, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v17_26, from: s17, to: s26, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v17_29, from: s17, to: s29, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v17_30, from: s17, to: s30, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v18_19, from: s18, to: s19, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v18_20, from: s18, to: s20, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v18_21, from: s18, to: s21, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v18_23, from: s18, to: s23, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v18_24, from: s18, to: s24, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v18_26, from: s18, to: s26, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v18_29, from: s18, to: s29, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v18_30, from: s18, to: s30, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v19_20, from: s19, to: s20, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v19_21, from: s19, to: s21, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v19_23, from: s19, to: s23, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v19_24, from: s19, to: s24, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v19_29, from: s19, to: s29, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v20_21, from: s20, to: s21, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v20_23, from: s20, to: s23, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v20_29, from: s20, to: s29, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v20_30, from: s20, to: s30, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v21_23, from: s21, to: s23, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v21_24, from: s21, to: s24, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v21_29, from: s21, to: s29, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v21_30, from: s21, to: s30, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v23_24, from: s23, to: s24, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v23_29, from: s23, to: s29, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v23_30, from: s23, to: s30, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v24_26, from: s24, to: s26, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v24_29, from: s24, to: s29, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v24_30, from: s24, to: s30, capacity: 10, cost: 0.0001, two_way: true}
      - {name: v29_30, from: s29, to: s30, capacity: 10, cost: 0.0001, two_way: true}
      - {name: wait2, from: s2, to: s2, delay: 1, capacity: 10, cost: 3}
      - {name: wait3, from: s3, to: s3, delay: 1, capacity: 10, cost: 3}
      - {name: wait4, from: s4, to: s4, delay: 1, capacity: 10, cost: 3}
      - {name: wait7, from: s7, to: s7, delay: 1, capacity: 10, cost: 3}
      - {name: wait8, from: s8, to: s8, delay: 1, capacity: 10, cost: 3}
      - {name: wait10, from: s10, to: s10, delay: 1, capacity: 10, cost: 3}
      - {name: wait12, from: s12, to: s12, delay: 1, capacity: 10, cost: 3}
      - {name: wait14, from: s14, to: s14, delay: 1, capacity: 10, cost: 3}
      - {name: wait15, from: s15, to: s15, delay: 1, capacity: 10, cost: 3}
      - {name: wait16, from: s16, to: s16, delay: 1, capacity: 10, cost: 3}
      - {name: wait17, from: s17, to: s17, delay: 1, capacity: 10, cost: 3}
      - {name: wait18, from: s18, to: s18, delay: 1, capacity: 10, cost: 3}
      - {name: wait19, from: s19, to: s19, delay: 1, capacity: 10, cost: 3}
      - {name: wait20, from: s20, to: s20, delay: 1, capacity: 10, cost: 3}
      - {name: wait21, from: s21, to: s21, delay: 1, capacity: 10, cost: 3}
      - {name: wait23, from: s23, to: s23, delay: 1, capacity: 10, cost: 3}
      - {name: wait24, from: s24, to: s24, delay: 1, capacity: 10, cost: 3}
      - {name: wait26, from: s26, to: s26, delay: 1, capacity: 10, cost: 3}
      - {name: wait29, from: s29, to: s29, delay: 1, capacity: 10, cost: 3}
      - {name: wait30, from: s30, to: s30, delay: 1, capacity: 10, cost: 3}
