# A firm can move work from a dear city to a valley with spare wind. The move is paid the gap
# between the two prices, and the gap closes once the wind is used up. So the best offer is a little
# less than the day's spare wind: wind - town - 10 MW. No constant offer suits all the days.
format: 1
description: Sixty days of wind, where a firm learns on the odd days and is tested on the even ones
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
      70, 59, 75, 91, 53, 54, 84, 56, 73, 87, 53, 82, 63, 52, 55, 77, 76, 54, 65, 55,
      85, 77, 53, 86, 57, 64, 90, 90, 87, 53, 86, 87, 75, 53, 64, 52, 85, 58, 68, 76,
      59, 84, 57, 86, 69, 85, 93, 61, 56, 87, 86, 90, 62, 73, 56, 85, 95, 54, 86, 53,
    ]
  - name: gas # Its price sets the city's, and it changes from day to day.
    bus: city
    capacity: 100
    cost: 40
  - {name: diesel, bus: valley, capacity: 100, cost: 60}

loads:
  - name: town
    bus: valley
    value: 200
    demand: [
      39, 26, 35, 41, 37, 33, 44, 30, 34, 38, 34, 31, 29, 27, 45, 25, 42, 44, 27, 22,
      38, 29, 36, 35, 30, 43, 34, 29, 39, 22, 23, 36, 33, 25, 44, 30, 24, 35, 33, 21,
      41, 22, 44, 37, 38, 45, 30, 30, 42, 31, 39, 35, 38, 45, 34, 22, 22, 28, 35, 42,
    ]

data_centers:
  - name: cloud
    sites:
      - {name: rural, bus: valley, demand: 10, value: 100, capacity: 100}
      - {name: urban, bus: city, demand: 70, value: 100, capacity: 70}
    links:
      - {name: move, from: urban, to: rural, capacity: 70, cost: 1}

strategies:
  cloud: {kind: policy_search}
