# All eight schemes on one substrate and request, emulated. `survnet report` draws the comparison.
scenario: example:schemes
command: run
seeds: 1
grid:
  networks.sites.scheme: [unprotected, path, hybrid, detour, drone, covine, spare, squeeze]
show: [cost, lost, mismatches, median_switchover_ms, median_restoration_ms]
