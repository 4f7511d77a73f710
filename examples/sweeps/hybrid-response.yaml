# Rahman et al., Figure 8: the time to compute the response to a failure, against the size of the
# requests. It is real time, so run this on an idle machine.
format: 1
scenario: example:hybrid
seeds: [1001, 1002, 1003, 1004, 1005]
show: [mean_recovery_ms, mean_networks]
set:
  simulation.requests.solver: greedy
  simulation.warm_up: 500
  simulation.duration: 1200
grid:
  policy:
    hybrid:
    blind:
      simulation.requests.scheme: unprotected
      simulation.requests.split: true
      recovery: {solver: blind}
  simulation.requests.nodes: [5, 10, 15, 20]
