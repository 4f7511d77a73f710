# Silent, one-way, flapping, shared-risk and overlapping failures, on a network with BFD.
format: 1
substrate:
  source: sndlib/polska
  defaults: {bandwidth: 1G, cpu: 100}
  risk_groups:
    duct: [[Gdansk, Warsaw], [Gdansk, Bialystok]]

networks:
  - name: safe
    scheme: path
    nodes: &ends {north: {locations: [Gdansk]}, south: {locations: [Krakow]}}
    links: &link [{ends: [north, south], bandwidth: 100}]
  - {name: cheap, scheme: unprotected, nodes: *ends, links: *link}

recovery: {wait_to_restore: 1s}

experiment:
  detection: bfd
  bfd: {interval: 10ms, multiplier: 3}
  events:
    - {at: 0.5s, fail: {link_under: [safe, north, south], manner: silent}}
    - {at: 1s, repair: all}
    - {at: 4s, fail: {link_under: [safe, north, south], manner: one_way}}
    - {at: 5s, repair: all}
    - {at: 8s, flap: {link: [Gdansk, Warsaw], count: 5, down: 200ms, up: 300ms}}
    - {at: 13s, fail: {risk_group: duct}}
    - {at: 14s, repair: all}
    - {at: 17s, fail: {link_under: [safe, north, south]}}
    - {at: 17.02s, fail: {link_under: [safe, north, south]}, wait: false}    # its backup fails
  expect:
    - {network: safe, outcome: [protected, restored], max_outage: 150ms}
