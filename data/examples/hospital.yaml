# A hospital with a pathway through intensive care, and beds kept for emergencies
# The figures are invented. Money is in euros, and each list of rates runs from Monday to Sunday.
kind: stations
time_unit: day
stations:
  - {name: icu, cost: 2500, servers: 8, service: {type: lognormal, mean: 3, cv: 1}}
  - {name: step-down, cost: 400, servers: 4, max_servers: 4, service: {type: gamma, mean: 2, cv: 0.7}}
  - {name: ward, cost: 500, servers: 60, service: {type: lognormal, mean: 5, cv: 0.9}}
routes:
  - name: critical
    arrivals: {type: poisson, rate: 1.5}
    max_loss: 2%
    steps:
      - icu
      - first_of: [step-down, ward]
  - name: emergency
    arrivals: {type: periodic, step: 1 day, rates: [7, 6, 6, 6, 6, 5, 5]}
    max_loss: 0.5%
    steps: [ward]
  - name: planned
    arrivals: {type: periodic, step: 1 day, rates: [9, 9, 8, 8, 5, 0, 0]}
    max_loss: 10%
    steps:
      - {uses: ward, reserve: auto, service: {type: gamma, mean: 3, cv: 0.5}}
