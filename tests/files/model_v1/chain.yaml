# A frozen sample of version 1, with every key. Never edit it: each later release must read it as it stands.
version: 1
transitions:
  - [on, off, 2*lam]
  - [off, on, 5e-1]
up: [on]
initial: on
params: {lam: 1e-3}
