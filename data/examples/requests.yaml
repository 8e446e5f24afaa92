# Web requests of three sizes that share memory, come in bursts, and retry
# The figures are invented. Memory is in blocks of 64 MB, and money in millionths of a euro.
kind: stations
time_unit: second
sources:
  visitors: {type: mmpp, rates: [100, 250], generator: [[-0.1, 0.1], [0.4, -0.4]]}
stations:
  - {name: memory, cost: 1, servers: 96}
  - {name: workers, cost: 6, servers: 32}
routes:
  - name: page
    arrivals: {source: visitors, share: 80%}
    max_loss: 0.1%
    retry: {attempts: 3, after: {type: uniform, low: 50 ms, high: 150 ms}}
    steps:
      - {uses: {memory: 1, workers: 1}, service: {type: gamma, mean: 80 ms, cv: 0.5}}
  - name: search
    arrivals: {source: visitors, share: 19%}
    max_loss: 0.5%
    retry: {attempts: 2, after: {type: uniform, low: 50 ms, high: 150 ms}}
    steps:
      - {uses: {memory: 4, workers: 1}, service: {type: lognormal, mean: 200 ms, cv: 1}}
  - name: report
    arrivals: {source: visitors, share: 1%}
    max_loss: 5%
    steps:
      - {uses: {memory: 16, workers: 1}, service: {type: gamma, mean: 1 s, cv: 0.5}}
