# Hospital wards that pass patients to one another when full
# The figures are invented. Money is in euros.
kind: stations
routing: overflow
time_unit: day
stations:
  - {name: cardiac, cost: 900, servers: 14, service: {type: lognormal, mean: 5, cv: 0.9}}
  - {name: stroke, cost: 800, servers: 18, service: {type: lognormal, mean: 6, cv: 1.1}}
  - name: general
    cost: 500
    servers: 44
    max_servers: 45
    service: {type: gamma, mean: 5, cv: 0.8}
routes:
  - name: heart
    path: [cardiac, stroke]
    rewards: [0, -4000]
    arrivals: {type: poisson, rate: 3}
    service: {stroke: {type: lognormal, mean: 5, cv: 0.9}}
    max_loss: 0.01
  - name: brain
    path: [stroke, cardiac]
    rewards: [0, -6000]
    arrivals: {type: poisson, rate: 2}
    service: {cardiac: {type: lognormal, mean: 6, cv: 1.1}}
    max_loss: 0.01
  - name: medical
    path: [general, stroke]
    rewards: [0, -1000]
    arrivals: {type: poisson, rate: 8}
    service: {stroke: {type: gamma, mean: 5, cv: 0.8}}
    max_loss: 0.02
