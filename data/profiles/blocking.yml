# What the quick and paper profiles change. A notebook's own parameters are the standard profile.
single-station:
  quick: {horizon: 5000}
tandem:
  quick: {powers: [2, 7, 8], starts: 3, trial_starts: 2, scenarios: 3, horizon: 100}
  paper: {starts: 800, long_starts: 800, trial_starts: 100, scenarios: 400}
two-classes:
  quick: {powers: [2, 6, 8], starts: 3, scenarios: 3, horizon: 100}
  paper: {starts: 800, long_starts: 800, scenarios: 400}
canonical:
  quick: {scenarios: 2, starts: 1, horizon: 100, benchmark_iterations: 1, judge: 50000, candidates: 5}
  paper: {scenarios: 100, starts: 10, benchmark_iterations: 20}
rings:
  quick: {draws: 2, starts: 2, iterations: 2, large: 15, large_starts: 1}
  paper: {draws: 20, starts: 5, large_draws: 9, large_climb_iterations: 10}
