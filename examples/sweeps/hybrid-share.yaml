# Rahman et al., Figures 3 and 5: three policies with two solvers, against the primary share.
format: 1
scenario: example:hybrid
seeds: 5
show: [acceptance, profit_rate, penalty, backup_use]
grid:
  policy:
    hybrid:
    proactive: {simulation.requests.scheme: path, simulation.requests.disjoint: link}
    blind: {simulation.requests.scheme: unprotected, recovery: {solver: blind}}
  simulation.requests.solver: [greedy, dvine]
  substrate.primary_share: [0.5, 0.6, 0.7, 0.8, 0.9]
