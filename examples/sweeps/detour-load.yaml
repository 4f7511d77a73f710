# Li et al., Figures 5 and 6: network failures against the load, on two substrates.
format: 1
scenario: example:detour
seeds: 5
show: [acceptance, network_failure_rate, affected_revenue, mean_solve_ms]
grid:
  substrate:
    # Links fail ten times as often as in the paper, to narrow the intervals. These failures change
    # nothing that lasts, so divide the rate and the affected revenue by ten to compare.
    germany50: {simulation.link_failures.mtbf: 818.2}
    pdh:                                # 11 nodes and 34 links, in the place of COST 239
      substrate.source: sndlib/pdh
      substrate.primary_share: 0.75
      substrate.defaults.failure_probability: 0.00995
      simulation.link_failures.mtbf: 1000
  simulation.arrival_rate: [0.07, 0.09, 0.12]
  simulation.requests.solver: [basic, online, precomputed, fast]
