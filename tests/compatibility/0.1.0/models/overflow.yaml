# As people type it: any letter case, quoted numbers, an anchor, and names that YAML could misread.
Kind: Stations
routing: OVERFLOW
stations:
  - &desk {name: Zürich, cost: .2, servers: "3", service: {type: Exponential, rate: 8e-1}}
  - {<<: *desk, name: no, cost: 0.3, servers: 2}
routes:
  - name: 1
    path: [Zürich, no]
    rewards: [1, 0.9]
    max_loss: 0.05
    arrivals: {type: coxian, rate: 2, cv: 1.5}
