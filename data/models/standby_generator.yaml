# A generator with one standby, which is never repaired. Rates are per day.
# Srinivasa Rao and Naikan, J Ind Eng Int 10:69 (2014), doi 10.1007/s40092-014-0069-3.
version: 1
transitions:
  - [S1, S2, primary_failure_rate]          # the standby takes over
  - [S2, S1, repair_rate]
  - [S1, S3, standby_idle_failure_rate]     # the standby fails unnoticed
  - [S2, S4, standby_running_failure_rate]
  - [S3, S4, primary_failure_rate]
up: [S1, S2, S3]
initial: S1
params:
  primary_failure_rate: 0.01
  repair_rate: 0.1
  standby_idle_failure_rate: 1e-3
  standby_running_failure_rate: 0.1
