# Every key of a network of stations, and every distribution.
kind: stations
routing: series
sources:
  rush: {type: mmpp, rates: [1, 4], switch_rate: 0.5}
  tide: {type: mmpp, rates: [0.5, 2], generator: [[-1, 1], [2, -2]]}
stations:
  - {name: desk, cost: 0.2, servers: 6, min_servers: 1, max_servers: 30,
     service: {type: exponential, mean: 1}}
  - {name: lab, cost: 0.1, servers: 4.5, service: {type: gamma, rate: 2, cv: 0.5}}
  - {name: ward, cost: 0.3, servers: 7, service: {type: lognormal, mean: 1.5, cv: 1.2}}
  - {name: scan, cost: 0.1, servers: 3, service: {type: deterministic, mean: 0.5}}
  - {name: till, cost: 0.1, servers: 3, service: {type: empirical, values: [0.2, 0.4, 1]}}
  - {name: exit, cost: 0.1, servers: 3, service: {type: coxian, mean: 0.3, cv: 1.5}}
routes:
  - {name: long, path: [desk, lab, ward], rewards: [0, 1, 2], max_loss: 0.3,
     arrivals: {source: rush, share: 0.6}}
  - {name: short, path: [desk, scan], rewards: [0.5, 1], arrivals: {source: rush, share: 0.4}}
  - {name: late, path: [till, exit], rewards: [0, 1], arrivals: {source: tide}}
  - {name: walk-in, path: [exit], arrivals: {type: poisson, rate: 1}}
