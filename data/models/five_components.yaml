# V, W, X and Y in series with Z, which degrades before it fails. Rates are per month.
# Zaidi, J Qassim Univ Sci, doi 10.25259/JQUS_30_2025, Tables 1 and 2.
version: 1
transitions:
  - [0, 1, lam_Z1]    # Z degrades
  - [0, 2, lam_V]
  - [0, 3, lam_W]
  - [0, 4, lam_X]
  - [0, 5, lam_Y]
  - [1, 6, lam_V]
  - [1, 7, lam_W]
  - [1, 8, lam_X]
  - [1, 9, lam_Y]
  - [1, 10, lam_Z2]   # Z fails
  - [1, 0, mu_Z1]
  - [2, 0, mu_V]
  - [3, 0, mu_W]
  - [4, 0, mu_X]
  - [5, 0, mu_Y]
  - [6, 1, mu_V]
  - [7, 1, mu_W]
  - [8, 1, mu_X]
  - [9, 1, mu_Y]
  - [10, 1, mu_Z2]
up: [0, 1]
initial: 0
params:
  lam_V: 0.001
  lam_W: 0.003
  lam_X: 0.004
  lam_Y: 0.001
  lam_Z1: 0.004
  lam_Z2: 0.001
  mu_V: 0.01
  mu_W: 0.025
  mu_X: 0.1
  mu_Y: 0.3
  mu_Z1: 0.25
  mu_Z2: 0.1
