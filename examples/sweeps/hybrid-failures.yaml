# Rahman et al., Figures 4, 6 and 7: no link failures, and two for each request that arrives.
# The runs with one failure for each request are those of hybrid-share at the share 0.8.
format: 1
scenario: example:hybrid
seeds: [1001, 1002, 1003, 1004, 1005]
show: [acceptance, profit_rate, penalty, backup_use]
set: {simulation.requests.solver: greedy}
grid:
  policy:
    hybrid:
    proactive:
      simulation.requests.scheme: path
      simulation.requests.disjoint: link
      simulation.requests.split: true
    blind:
      simulation.requests.scheme: unprotected
      simulation.requests.split: true
      recovery: {solver: blind}
  failures_per_request:
    "0": {simulation.link_failures: ~}
    "2": {simulation.link_failures.rate: 0.08}
