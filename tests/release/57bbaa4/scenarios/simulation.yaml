# A generated substrate with drawn figures, and requests and failures over time.
seed: 3
substrate:
  generate: {shape: waxman, nodes: 10, ratio: 2, reach: 0.3}
  primary_share: 0.8
  defaults: {bandwidth: {uniform: [50, 100]}, cpu: {choice: [50, 100]}}
recovery: {solver: fast}
simulation:
  arrivals: 40
  duration: 5000
  warm_up: 20
  arrival_rate: 0.1
  lifetime: {exponential: 100}
  link_failures: {rate: 0.02, repair: {exponential: 20}}
  node_failures: {mtbf: 2000, repair: 5}
  restoration_time: 0.1
  bandwidth_price: 2
  cpu_price: 0.5
  requests:
    - {scheme: hybrid, nodes: {uniform: [2, 4]}, link_probability: 0.7, bandwidth: {uniform: [1, 20]}, radius: 0.6, weight: 3}
    - {scheme: path, shared: true, shape: ring, nodes: 3, bandwidth: 5, cpu: {exponential: 2}, penalty: {choice: [1, 9]}, max_delay: 1, locations: 3}
