# Rahman et al., Figures 4 and 6 to 8: 0.25, 1 and 4 link failures for each request that arrives.
format: 1
scenario: example:hybrid
seeds: 5
show: [acceptance, profit_rate, penalty, backup_use, mean_recovery_ms]
grid:
  policy:
    hybrid:
    proactive: {simulation.requests.scheme: path, simulation.requests.disjoint: link}
    blind: {simulation.requests.scheme: unprotected, recovery: {solver: blind}}
  simulation.requests.solver: [greedy, dvine]
  simulation.link_failures.rate: [0.01, 0.04, 0.16]
