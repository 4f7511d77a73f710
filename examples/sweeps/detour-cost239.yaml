# Li et al., first scenario: network failures against the load, on COST 239. The loads run from
# the highest at which `basic` accepts over 99% of the requests, to the highest with over 90%,
# in whole requests for 100 units of time and on the seeds 101 to 103.
format: 1
scenario: example:detour
seeds: 4
show: [acceptance, network_failure_rate, affected_revenue, mean_solve_ms]
set:
  simulation.duration: 12000
  # Links fail five times as often as in the paper, to narrow the intervals. These failures change
  # nothing that lasts, so divide the rate and the affected revenue by five to compare.
  simulation.link_failures.mtbf: 2000
  substrate.source: literature/cost239
  substrate.primary_share: 0.75
  substrate.defaults.failure_probability: 0.00995
grid:
  simulation.arrival_rate: [0.08, 0.09, 0.1]
  simulation.requests.solver: [basic, hbm, online, precomputed]
