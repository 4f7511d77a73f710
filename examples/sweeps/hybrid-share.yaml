# Rahman et al., Figures 3 and 5: the three policies against the primary share.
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
  substrate.primary_share: [0.5, 0.6, 0.7, 0.8, 0.9]
