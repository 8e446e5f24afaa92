# Three exchanges whose calls take a detour when their own trunk is full
# The figures are invented. A call lasts for one unit of time, so each rate is a load in erlangs.
kind: stations
stations:
  - {name: ab, cost: 1, servers: 115, service: &call {type: exponential, mean: 1}}
  - {name: ac, cost: 1, servers: 95, service: *call}
  - {name: bc, cost: 1, servers: 75, service: *call}
routes:
  - name: a-b
    arrivals: {type: poisson, rate: 100}
    max_loss: 0.5%
    steps:
      - first_of: [ab, {uses: {ac: 1, bc: 1}, service: *call, reserve: 4}]
  - name: a-c
    arrivals: {type: poisson, rate: 80}
    max_loss: 0.5%
    steps:
      - first_of: [ac, {uses: {ab: 1, bc: 1}, service: *call, reserve: 4}]
  - name: b-c
    arrivals: {type: poisson, rate: 60}
    max_loss: 0.5%
    steps:
      - first_of: [bc, {uses: {ab: 1, ac: 1}, service: *call, reserve: 4}]
