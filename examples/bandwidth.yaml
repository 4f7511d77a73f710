# Three experiments on bandwidth under failures, one after the other, measured with iperf3.
format: 1
substrate:
  source: sndlib/polska
  defaults: {bandwidth: 100, cpu: 100, spectrum: 600 GHz}

networks:
  - name: classes
    scheme: covine
    nodes:
      a: {locations: [Gdansk]}
      b: {locations: [Warsaw]}
      c: {locations: [Bialystok]}
    links:
      - {ends: [a, b], bandwidth: 40}
      - {ends: [b, c], bandwidth: 40}
      - {ends: [c, a], bandwidth: 40}
  - name: steady
    scheme: path
    nodes: &pair {north: {locations: [Szczecin]}, south: {locations: [Wroclaw]}}
    links: [{ends: [north, south], bandwidth: 60}]
  - name: greedy                        # fills the links that it shares with `steady`
    scheme: path
    nodes: *pair
    links: [{ends: [north, south], bandwidth: 40}]
  - name: optical
    scheme: squeeze
    bsr: 60
    nodes: {a: {locations: [Lodz]}, b: {locations: [Krakow]}}
    links: [{ends: [a, b], bandwidth: 600G}]

experiment:
  events:
    # A protected link keeps its rate through a failure, beside a network that sends too much.
    - at: 0s
      load: {name: steady, from: steady/north, to: south, duration: 4s}
      expect: {min_throughput: 57}
    - {at: 0s, load: {name: greedy, from: greedy/north, to: south, rate: 200, duration: 4s}}
    - at: 2s
      fail: {link_under: [steady, north, south]}
      expect: {network: steady, outcome: protected}
    - {at: 4.5s, repair: all}

    # Rerouted over c, the traffic from a to b shares one overlay link with that from a to c.
    - at: 5s
      load: {name: urgent, from: classes/a, to: b, rate: 8, priority: 1, duration: 4s}
      expect: {min_throughput: 7.5}
    - {at: 5s, load: {name: middling, from: classes/a, to: b, rate: 12, priority: 2, duration: 4s}}
    - {at: 5s, load: {name: bulk, from: classes/a, to: b, rate: 20, duration: 4s}}
    - {at: 5s, load: {name: beside, from: classes/a, to: c, rate: 24, priority: 2, duration: 4s}}
    - {at: 7s, fail: {link_under: [classes, a, b]}}
    - {at: 9.5s, repair: all}

    # With a fibre cut, the other lightpaths still carry 60%.
    - at: 10s
      load: {name: optical, from: optical/a, to: b, protocol: tcp, duration: 6s}
      expect: {min_throughput: 340G}
    - {at: 13s, fail: {link_under: [optical, a, b]}}
