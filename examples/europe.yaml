# Every link and node of a European backbone fails in turn, under one network of each scheme.
format: 1
substrate:
  source: sndlib/nobel-eu
  defaults: {bandwidth: 10G, cpu: 100}
  primary_share: 0.6

networks:
  - name: bank
    scheme: path
    nodes: {a: {locations: [Madrid]}, b: {locations: [Stockholm]}}
    links: &link [{ends: [a, b], bandwidth: 100}]
  - name: video
    scheme: unprotected
    nodes:
      a: {locations: [Dublin, Glasgow]}
      b: {locations: [Athens, Belgrade]}
      c: {locations: [Oslo, Stockholm]}
      d: {locations: [Barcelona, Madrid]}
    links:
      - {ends: [a, b], bandwidth: 400}
      - {ends: [b, c], bandwidth: 400}
      - {ends: [c, d], bandwidth: 400}
  - name: rail
    scheme: hybrid
    nodes: {a: {locations: [London]}, b: {locations: [Budapest]}}
    links: *link
  - name: grid
    scheme: detour
    nodes: {a: {locations: [Bordeaux]}, b: {locations: [Warsaw]}}
    links: *link
  - name: exchange
    scheme: drone
    nodes: {a: {locations: [Amsterdam, Paris]}, b: {locations: [Vienna, Milan]}}
    links: *link
  - name: weather
    scheme: covine
    nodes: {a: {locations: [Hamburg]}, b: {locations: [Zurich]}, c: {locations: [Prague]}}
    links: &triangle
      - {ends: [a, b], bandwidth: 100}
      - {ends: [b, c], bandwidth: 100}
      - {ends: [c, a], bandwidth: 100}
  - name: police
    scheme: spare
    nodes: {a: {locations: [Brussels]}, b: {locations: [Lyon]}, c: {locations: [Munich]}}
    links: *triangle
  - name: science
    scheme: squeeze
    bsr: 60
    nodes: {a: {locations: [Berlin]}, b: {locations: [Zagreb]}}
    links: [{ends: [a, b], bandwidth: 400G}]

experiment:
  timing: {}
  campaign: {fail: [links, nodes]}
