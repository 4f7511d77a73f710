# Every part of a scenario, stated in place.
format: 1
seed: 7
substrate:
  nodes: {a: {cpu: 40, position: [8.7, 50.1]}, b: {}, c: {}, d: {}, NO: {}, 010: {cpu: 0}}
  links:
    - {ends: [a, b], bandwidth: 10G, cost: 2, delay: 2ms, failure_probability: 0.01}
    - {ends: [a, b], bandwidth: 500 Mbps, primary_share: 0.5, risk_groups: [bridge]}
    - {ends: [b, c], name: coast, spectrum: 2000, length: 120}
    - {ends: [c, d]}
    - {ends: [d, a]}
    - {ends: [d, NO]}
    - {ends: [NO, 010]}
    - {ends: [010, a]}
  defaults: {bandwidth: 200, cpu: 20, cost: 1.5, delay: 1ms, failure_probability: 0.002, spectrum: 4 THz}
  risk_groups: {duct: [[c, d], a--b#2]}
  primary_share: 0.8
  detours: 3
networks:
  - name: bank
    scheme: path
    solver: exact
    disjoint: link
    shared: true
    best_effort: true
    time_limit: 5s
    nodes:
      hq: {locations: [a], cpu: 10, address: 10.0.0.7}
      dc: {locations: [c, d]}
    links: [{ends: [hq, dc], bandwidth: 20, penalty: 5, max_delay: 8ms}]
  - Name: shop
    Scheme: Unprotected
    nodes: [web, db]
    links: [{ends: [web, db], bandwidth: 5, Max-Delay: 0.5}]
recovery: {solver: exact, time_limit: 2s, model: priority, hold_off: 20ms, wait_to_restore: 1s}
experiment:
  probe_interval: 2ms
  detection: bfd
  bfd: {interval: 20ms, multiplier: 4, sessions: failing}
  shaping: true
  rate_scale: 0.1
  delay: false
  dump: true
  capture: {links: [[c, d], coast], nodes: [bank/hq]}
  events:
    - at: 0
      load: {from: bank/hq, to: dc, name: bulk, protocol: tcp, rate: 15, duration: 3s, priority: 1, streams: 2}
      expect: {min_throughput: 10}
    - {at: 0.5s, exec: {node: bank/hq, command: [ping, -c, 3, 10.0.0.1], timeout: 10s}}
    - {at: 1s, fail: {link: [d, c], manner: one_way}, expect: {outcome: [protected, unaffected]}}
    - {at: 1.1s, fail: {link_under: [bank, hq, dc]}, wait: false}
    - {at: 2s, repair: {link: [c, d]}}
    - {at: 3s, fail: {node: b, manner: silent}}
    - {at: 4s, repair: {node: b}}
    - {at: 5s, fail: {risk_group: duct}}
    - {at: 6s, repair: {risk_group: duct}}
    - {at: 7s, fail: {host_of: bank/dc}}
    - {at: 8s, repair: all}
    - {at: 9s, flap: {link: coast, count: 3, down: 50ms, up: 80ms}}
    - {at: 10s, controller: stop}
    - {at: 11s, controller: start}
    - {at: 12s, remove: shop}
    - {at: 13s, add: shop}
    - {at: 14s, add: {name: late, scheme: hybrid, paths: 3, nodes: [p, q], links: [{ends: [p, q], bandwidth: 1}]}}
  campaign: {fail: [links, nodes, risk_groups], in_use: true, pairs: true, sample: 4, repeats: 2, manner: silent}
  expect:
    - {network: bank, link: [hq, dc], max_outage: 50ms, max_loss: 30}
    - {load: bulk, min_throughput: 1}
deployment:
  first_group: 1000
  first_meter: 10
  switches:
    a: {dpid: 0xa1, ports: {d: 1, a--b#2: 2}}
    b: 178
    c: 00000000000000c3
    d: 4
    NO: 5
    010: 6
  attachments:
    bank:
      hq: {ports: {a: 11}, mac: "00:00:00:00:00:01"}
      dc: {ports: {c: 11, d: 11}}
