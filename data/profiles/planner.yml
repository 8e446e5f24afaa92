# What each profile changes in a notebook's own parameters. One that has `live` has a record.
race:
  quick: {per_routing: 1, budgets: [10000, 50000]}
  live: {per_routing: 2, budgets: [10000, 100000, 1000000]}
