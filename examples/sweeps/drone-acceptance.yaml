# Chowdhury et al., section V-F: how many requests FAST-DRONE and PAR embed. Bandwidth and CPU are
# ample, so a request fails only if no two disjoint copies are found.
format: 1
scenario:
  substrate:
    generate: {shape: biconnected, nodes: 50, ratio: 1.7}
    defaults: {bandwidth: 1000000}
  recovery: none
  simulation:
    arrivals: 4
    arrival_rate: 1
    lifetime: 1
    requests:
      - &ring {scheme: drone, shape: ring, nodes: {uniform: [4, 8]}, locations: 4, bandwidth: 100}
      - {<<: *ring, shape: star}
      - {<<: *ring, shape: random}
seeds: 6
show: [acceptance, mean_solve_ms]
grid:
  substrate.generate.ratio: [1.2, 1.7, 2.2]
  simulation.requests.*.solver: [fast, paper, par]
