# The comparison of Rahman et al. with their other node mapping, and without any recovery.
format: 1
scenario: example:hybrid
seeds: [1001, 1002, 1003, 1004, 1005]
show: [acceptance, profit_rate, penalty]
set: {simulation.duration: 3500}        # shorter, because dvine is slow
grid:
  policy:
    hybrid, dvine: {simulation.requests.solver: dvine}
    proactive, dvine:
      simulation.requests.scheme: path
      simulation.requests.disjoint: link
      simulation.requests.split: true
      simulation.requests.solver: dvine
    blind, dvine:
      simulation.requests.scheme: unprotected
      simulation.requests.split: true
      recovery: {solver: blind}
      simulation.requests.solver: dvine
    no recovery, greedy:
      simulation.requests.scheme: unprotected
      simulation.requests.split: true
      simulation.requests.solver: greedy
