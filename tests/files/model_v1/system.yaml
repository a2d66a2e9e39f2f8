# A frozen sample of version 1, with every key. Never edit it: each later release must read it as it stands.
version: 1
units:
  - name: on
    count: 2
    life: &wear {family: weibull, shape: 1.5, scale: 2e3}
    repair: {family: lognormal, mean: 10, cv: 0.5}
  - name: no
    life: *wear
    repair: {family: fixed, value: 8}
    standby_for: on
    start_failure: 1e-2
    idle_life: {family: exponential, rate: 1e-5}
    keep_age: false
  - {name: 007, life: {family: gamma, mean: 900, cv: 2}, repair: null}
  - {name: off, life: {family: rayleigh, mean: 50}, repair: {family: truncated_normal, mean: 3, cv: 0.2}}
works: {series: [{at_least: 2, of: [on, no]}, {parallel: [007, off]}]}
crews: 1
restart_repairs: true
pause_when_down: true
