# Two duty pumps with a spare, behind one screen and one supply. Times are in hours, and are made up for the example.
version: 1
units:
  - name: supply
    life: {family: exponential, rate: 5e-5}
    repair: {family: lognormal, mean: 4, cv: 1}
  - name: screen
    life: {family: weibull, shape: 3, mean: 12000}
    repair: {family: fixed, value: 8}
  - name: pump
    count: 2
    life: &wear {family: weibull, shape: 2, mean: 2000}
    repair: &overhaul {family: lognormal, mean: 72, cv: 0.5}
  - name: spare
    life: *wear
    repair: *overhaul
    standby_for: pump
    start_failure: 0.02
works:
  series:
    - supply
    - screen
    - {at_least: 2, of: [pump, spare]}
crews: 1
