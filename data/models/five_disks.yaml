# Five disks, down when all have failed, from the S2MRSA proceedings (Bordeaux, July 2012).
# The paper gives no rates; 20:1 is our choice. Times are in mean rebuild times.
version: 1
units:
  - name: disk
    count: 5
    life: {family: exponential, mean: 20}
    repair: {family: exponential, mean: 1}
works: {parallel: [disk]}
crews: 1    # serial rebuild; delete this line for concurrent rebuild
