kind: stations
routing: series
time_unit: hour
stations:
  - {name: desk, cost: 2/h, servers: 4, service: {type: exponential, mean: 30 min}}
  - {name: lab, cost: 72 per day, servers: 3, service: {type: exponential, rate: 1/45 min}}
routes:
  - name: tests
    path: [desk, lab]
    rewards: [1, 6]
    max_loss: 20%
    arrivals: {type: periodic, step: 8 h, rates: [0.5, 4/h, 2]}
  - name: questions
    path: [desk]
    arrivals: {type: poisson, rate: 1}
    service: {desk: {type: exponential, mean: 15 min}}
