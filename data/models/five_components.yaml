# V, W, X and Y in series with Z, which degrades before it fails. Rates are per month.
# Zaidi, J Qassim Univ Sci, doi 10.25259/JQUS_30_2025, Tables 1 and 2.
version: 1
transitions:
  - [0, 1, lambda_Z1]    # Z degrades
  - [0, 2, lambda_V]
  - [0, 3, lambda_W]
  - [0, 4, lambda_X]
  - [0, 5, lambda_Y]
  - [1, 6, lambda_V]
  - [1, 7, lambda_W]
  - [1, 8, lambda_X]
  - [1, 9, lambda_Y]
  - [1, 10, lambda_Z2]   # Z fails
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
  lambda_V: 0.001
  lambda_W: 0.003
  lambda_X: 0.004
  lambda_Y: 0.001
  lambda_Z1: 0.004
  lambda_Z2: 0.001
  mu_V: 0.01
  mu_W: 0.025
  mu_X: 0.1
  mu_Y: 0.3
  mu_Z1: 0.25
  mu_Z2: 0.1
