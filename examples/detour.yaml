# The germany50 setting of Li, Saidi and Chen, "Survivable services oriented protection level-aware
# virtual network embedding" (2020). Values that differ from the paper's are marked as ours.
format: 1
substrate:
  source: sndlib/germany50
  primary_share: 0.65
  defaults:
    bandwidth: {uniform: [1000, 1500]}
    cpu: {uniform: [1000, 1500]}
    # The probability of failing within 100 time units, at an MTBF of 5,000, 10,000 or 15,000.
    failure_probability: {choice: [0.0198, 0.00995, 0.00664]}

recovery: none                          # a network fails where it has no detour

simulation:
  duration: 20000                       # ours; the paper runs for 100,000
  warm_up: 6000                         # ours
  arrival_rate: 0.07
  lifetime: {exponential: 2000}
  link_failures:
    mtbf: 8182                          # the inverse of the mean of those three failure rates
    repair: 0.01                        # ours: so short that failures do not overlap
  requests:
    scheme: detour
    nodes: {uniform: [3, 8]}
    link_probability: 0.4
    cpu: {uniform: [0, 20]}
    bandwidth: {uniform: [0, 20]}
    locations: 1                        # the paper takes the hosts as given; ours are random
