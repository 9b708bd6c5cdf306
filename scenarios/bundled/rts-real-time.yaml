# `rts-firms` with days in sequence, a real-time market, and firms that are trained and then tested.
# The data is not bundled. Download https://github.com/GridMod/RTS-GMLC, then:
#
#   shiftbid run rts-real-time --set network.case=RTS-GMLC
format: 1
extends: rts-firms
description: rts-firms with carry-over, real time and trained firms; needs --set network.case=FOLDER

# Each day is cleared with the first six hours of the next, so work can be put off past midnight.
carry_over: {look_ahead: 6}

# The import then adds the real-time series, and marks the units that take over an hour to start.
market: {real_time: true}

# The firms play each odd day eight times, and compare their own profits on it. They need no truthful
# baseline. The even days are the test.
training: {rounds: 1464, windows: odd}
strategies:
  data_centers: {kind: ucb, adder: [0, 3], share: [0.25, 0.5, 1]}
