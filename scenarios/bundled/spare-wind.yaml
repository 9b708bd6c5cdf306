# A firm can move work from a city to a valley with spare wind. The move is paid the gap between the
# two prices, and that gap closes once the wind is used up. So it is best to offer a little less
# than the day's wind less the town's demand, or else to ask a little less than the day's cost of
# gas. Both change from day to day, so no constant offer does well.
format: 1
description: Sixty days of wind, where a firm trains on the odd days and is tested on the even ones
rounds: 60 # one for each day of the series
training: {rounds: 2000, windows: odd}

network:
  buses: [valley, city] # No line joins them.

generators:
  - name: wind
    bus: valley
    cost: 0
    renewable: true
    capacity: [
      46, 33, 58, 60, 30, 54, 44, 41, 75, 50, 45, 43, 41, 63, 66, 78, 53, 70, 73, 46,
      50, 91, 43, 56, 81, 61, 44, 74, 50, 50, 46, 35, 47, 73, 34, 49, 48, 57, 66, 51,
      71, 49, 48, 65, 45, 65, 71, 48, 75, 58, 60, 45, 48, 35, 83, 44, 64, 51, 64, 29,
    ]
  - name: gas # It is dear on calm days.
    bus: city
    capacity: 100
    cost: [
      124, 76, 20, 36, 124, 48, 45, 92, 24, 90, 55, 40, 52, 33, 20, 14, 65, 31, 25, 68,
      158, 13, 68, 62, 16, 30, 45, 24, 144, 27, 62, 130, 30, 16, 97, 28, 71, 22, 23, 80,
      18, 29, 28, 17, 47, 22, 18, 103, 16, 55, 43, 106, 25, 65, 19, 66, 32, 51, 30, 81,
    ]

loads:
  - name: town
    bus: valley
    value: 300
    demand: [
      40, 24, 21, 39, 24, 39, 28, 34, 44, 43, 32, 25, 26, 42, 35, 24, 43, 45, 45, 36,
      45, 35, 33, 45, 35, 40, 28, 40, 45, 21, 33, 29, 21, 22, 26, 25, 38, 25, 36, 42,
      32, 23, 21, 27, 30, 32, 27, 42, 34, 45, 44, 38, 20, 25, 39, 34, 44, 38, 41, 21,
    ]

data_centers:
  - name: cloud
    sites:
      - {name: urban, bus: city, demand: 80, value: 200, capacity: 80}
      - {name: rural, bus: valley, capacity: 70}
    links:
      - {name: move, from: urban, to: rural, capacity: 70, cost: 1}

strategies:
  cloud: {kind: policy_search}
