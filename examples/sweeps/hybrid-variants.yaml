# The comparison of Rahman et al. with our solver, and with other settings that they leave open.
format: 1
scenario: example:hybrid
seeds: 5
show: [acceptance, profit_rate, penalty]
grid:
  policy:
    hybrid, fast:
    blind, fast: {simulation.requests.scheme: unprotected, recovery: {solver: blind}}
    hybrid, greedy, 30 paths: {simulation.requests.solver: greedy, simulation.requests.paths: 30}
    proactive, greedy, no pools:
      simulation.requests.scheme: path
      simulation.requests.solver: greedy
      simulation.requests.disjoint: link
      substrate.primary_share: ~
