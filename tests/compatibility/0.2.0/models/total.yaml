kind: stations
routing: series
total_servers: 20
stations:
  - {name: north, cost: 0, servers: 8, service: {type: uniform, low: 1, high: 5}}
  - {name: south, cost: 0, servers: 12, service: {type: empirical, values: [2, 4, 12]}}
routes:
  - {name: surgical, path: [north], rewards: [1], arrivals: {type: poisson, rate: 3}}
  - {name: medical, path: [south], rewards: [1], arrivals: {type: poisson, rate: 1}}
  - name: long
    path: [south]
    rewards: [1]
    arrivals: {type: poisson, rate: 0.5}
    service: {south: {type: lognormal, mean: 10, sd: 14}}
