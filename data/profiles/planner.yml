# What the quick and paper profiles change. A notebook's own parameters are the standard profile.
comparison:
  quick:
    tandems: 2
    lines: 1
    tandem_budgets: [100000]
    line_budgets: [1000000]
    shrink: 10
    line_shrink: 40
    judge: 100000
  paper: {tandems: 20, lines: 20, starts: 10, line_budgets: [2000000, 20000000, 80000000]}
