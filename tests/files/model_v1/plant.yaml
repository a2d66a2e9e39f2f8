# A frozen sample of version 1, with params, tests, replacement and common causes. Never edit it.
version: 1
params:
  interval: 720
  FIT: 1e-9
  lam: 2500 * FIT
  n: 3
units:
  - name: valve
    count: n
    life: {family: exponential, rate: lam}
    repair: {family: fixed, value: 0}
    tested_every: interval
    first_test: interval / 2
  - name: pump
    life: {family: weibull, shape: 2.5, scale: 8000}
    repair: {family: lognormal, shape: 0.5, scale: 24}
    replace_at: 4*interval
    replacement: {family: fixed, value: 4}
  - {name: pipe, life: {family: exponential, rate: 0}}
works: {series: [{at_least: n - 1, of: [valve]}, pump, pipe]}
crews: n - 2
common_causes:
  - {units: [valve], beta: 0.1}
  - {units: [pump, pipe], rate: 0.02 / 8760}
