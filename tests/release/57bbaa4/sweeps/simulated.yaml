format: 1
scenario: ../scenarios/simulation.yaml
command: simulate
seeds: 2
set: {simulation.arrivals: 15}
grid:
  substrate.primary_share: [0.6, 0.8]
  policy:
    mixed:
    blind: {simulation.requests.0.scheme: unprotected, simulation.node_failures: ~, recovery: {solver: blind}}
show: [acceptance, profit]
