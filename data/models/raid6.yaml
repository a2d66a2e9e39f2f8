# Eight disks in RAID 6, which survives the loss of any two. Times are in hours, and are made up for the example.
# Read errors during a rebuild, and failures with a common cause, are not modelled.
version: 1
units:
  - name: disk
    count: 8
    life: {family: exponential, mean: 1e5}
    repair: {family: fixed, value: 48}
works: {at_least: 6, of: [disk]}
crews: 1    # one rebuild at a time
