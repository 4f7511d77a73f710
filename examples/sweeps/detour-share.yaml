# Li et al., third scenario: network failures against the primary share, on a random substrate of 30
# nodes and 55 links. The load is the highest at which `basic` accepts over 90% at every share,
# in whole requests for 100 units of time and on the seeds 101 to 103.
format: 1
scenario: example:detour
seeds: 4
show: [acceptance, network_failure_rate, affected_revenue, mean_solve_ms]
set:
  simulation.duration: 12000
  # Links fail five times as often as in the paper, to narrow the intervals. These failures change
  # nothing that lasts, so divide the rate and the affected revenue by five to compare.
  simulation.link_failures.mtbf: 1636.4
  simulation.arrival_rate: 0.06
  substrate.source: ~
  substrate.generate: {shape: biconnected, nodes: 30, ratio: 1.8333}
grid:
  substrate.primary_share: [0.5, 0.6, 0.7]
  simulation.requests.solver: [basic, hbm, online, precomputed]
