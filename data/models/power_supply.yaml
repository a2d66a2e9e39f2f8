# The grid with a standby diesel, from the S2MRSA proceedings (Bordeaux, July 2012). Times are in mean repair times.
# The paper gives no probability of a failed start; 0.05 is our choice.
version: 1
units:
  - name: grid
    life: {family: exponential, mean: 20}
    repair: {family: exponential, mean: 1}
  - name: diesel
    life: {family: exponential, mean: 20}
    repair: {family: exponential, mean: 1}
    standby_for: grid
    start_failure: 0.05
works: {parallel: [grid, diesel]}
