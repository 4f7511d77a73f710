# A small sweep that ends in seconds: three schemes at two loads.
format: 1
scenario:
  substrate:
    source: sndlib/polska
    defaults: {bandwidth: 200, cpu: 100}
  simulation:
    arrivals: 100
    warm_up: 100
    lifetime: {exponential: 100}
    link_failures: {rate: 0.02, repair: {exponential: 10}}
    requests: {nodes: {uniform: [2, 4]}, bandwidth: {uniform: [5, 30]}, locations: 2}
  recovery: none
seeds: 3
grid:
  simulation.requests.scheme: [unprotected, hybrid, detour]
  simulation.arrival_rate: [0.1, 0.3]
