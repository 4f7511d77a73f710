# One triangle of sites under the three schemes that need no dedicated backup path.
format: 1
substrate:
  source: sndlib/polska
  defaults: {bandwidth: 1G, cpu: 100, spectrum: 600 GHz}

networks:
  - name: connected                     # stays connected, with less bandwidth
    scheme: covine
    nodes: &sites
      north: {locations: [Gdansk]}
      west: {locations: [Wroclaw]}
      east: {locations: [Warsaw]}
    links: &triangle
      - {ends: [north, west], bandwidth: 100}
      - {ends: [west, east], bandwidth: 100}
      - {ends: [east, north], bandwidth: 100}
  - name: whole                         # keeps all its bandwidth
    scheme: spare
    nodes: *sites
    links: *triangle
  - name: optical                       # keeps 60% of it
    scheme: squeeze
    bsr: 60
    nodes: {north: {locations: [Gdansk]}, east: {locations: [Warsaw]}}
    links: [{ends: [north, east], bandwidth: 600G}]

experiment:
  events:
    - {at: 0.5s, controller: stop}
    - {at: 1s, fail: {link: [Gdansk, Warsaw]}}
