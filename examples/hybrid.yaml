# The setting of Rahman, Aib and Boutaba, "Survivable Virtual Network Embedding" (2010).
# Values that the paper does not give are marked as ours.
format: 1
substrate:
  generate: {shape: random, nodes: 50, link_probability: 0.5}
  primary_share: 0.8
  defaults:
    bandwidth: {uniform: [50, 100]}
    cpu: {uniform: [50, 100]}

recovery: none                          # only the backup pool is used after a failure

simulation:
  duration: 4500                        # ours, like the next three
  warm_up: 1500
  arrival_rate: 0.04
  lifetime: {exponential: 1000}
  # Ours: at these prices, a provider that recovers from no failure pays all its revenue in
  # penalties. They were measured with `greedy` on the seeds 1 to 5.
  bandwidth_price: 0.00015
  cpu_price: 0.00015
  link_failures:
    rate: 0.04                          # as often as requests
    repair: {exponential: 5}            # ours: most failures are single, as the paper assumes
  requests:
    scheme: hybrid
    nodes: {uniform: [2, 20]}
    link_probability: 0.5
    bandwidth: {uniform: [0, 50]}
    penalty: {uniform: [2, 15]}
    cpu: {uniform: [0, 20]}             # ours
    radius: 0.3                         # ours
