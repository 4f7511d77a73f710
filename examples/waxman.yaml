# The usual benchmark of online embedding: 100 nodes, about 500 links, requests of 2 to 10 nodes.
format: 1
substrate:
  generate: {shape: waxman, nodes: 100, link_probability: 0.5, reach: 0.2}
  defaults:
    bandwidth: {uniform: [50, 100]}
    cpu: {uniform: [50, 100]}

simulation:
  arrivals: 1000
  arrival_rate: 0.04
  lifetime: {exponential: 1000}
  requests:
    scheme: unprotected
    nodes: {uniform: [2, 10]}
    link_probability: 0.5
    cpu: {uniform: [0, 50]}
    bandwidth: {uniform: [0, 50]}
