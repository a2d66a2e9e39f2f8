# A trip: a transmitter, a logic solver, and valves of which any one can stop the flow. Its dangerous failures stay
# hidden until a proof test, so its unavailability is its average probability of failure on demand.
# Times are in hours, and are made up for the example. Tests and repairs are perfect, and take no time.
version: 1
params:
  interval: 8760    # between proof tests
  valves: 2
  beta: 0.05        # the share of a valve's failures that strike all the valves
  FIT: 1e-9         # one failure in 1e9 hours
units:
  - name: transmitter
    life: {family: exponential, rate: 150 * FIT}
    repair: &at_once {family: fixed, value: 0}
    tested_every: interval
  - name: logic
    life: {family: exponential, rate: 20 * FIT}
    repair: *at_once
    tested_every: interval
  - name: valve
    count: valves
    life: {family: exponential, rate: 2500 * FIT}
    repair: *at_once
    tested_every: interval
works: {series: [transmitter, logic, {parallel: [valve]}]}
common_causes:
  - {units: [valve], beta: beta}
