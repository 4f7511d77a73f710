format: 1
substrate: {source: ../mesh.yaml, defaults: {delay: 0}}
networks:
  - name: safe
    scheme: path
    nodes: {x: {locations: [a]}, y: {locations: [c]}}
    links: [{ends: [x, y], bandwidth: 5}]
  - name: cheap
    scheme: unprotected
    nodes: {x: {locations: [a]}, y: {locations: [c]}}
    links: [{ends: [x, y], bandwidth: 5}]
  - name: far
    scheme: unprotected
    nodes: {x: {locations: [h]}, y: {locations: [Łódź]}}
    links: [{ends: [x, y], bandwidth: 1}]
experiment:
  probe_interval: 2ms
  events:
    - {at: 0s, load: {from: safe/x, to: y, duration: 2s, name: bulk}, expect: {min_throughput: 2}}
    - {at: 0.2s, exec: {node: safe/x, command: [echo, hello]}}
    - {at: 0.5s, fail: {link_under: [safe, x, y]}, expect: {network: safe, outcome: protected}}
    - {at: 1s, repair: all}
    - {at: 1.5s, fail: {node: b}}
    - {at: 2s, fail: {link: [h, Łódź]}}
    - {at: 2.5s, repair: all}
    - {at: 3s, flap: {link: [a, b], count: 2, down: 100ms, up: 100ms}}
    - {at: 4s, add: {name: late, scheme: unprotected, nodes: [p, q], links: [{ends: [p, q], bandwidth: 1}]}}
    - {at: 4.5s, remove: late}
    - {at: 5s, controller: stop}
    - {at: 5.5s, fail: {risk_group: duct}}
  expect: {network: safe, max_outage: 1s}
