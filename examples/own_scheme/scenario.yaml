format: 1
substrate:
  source: sndlib/polska
  defaults: {bandwidth: 1000, cpu: 100}
networks:
  - name: mine
    scheme: two-step
    nodes:
      west: {locations: [Szczecin]}
      east: {locations: [Rzeszow]}
    links:
      - {ends: [west, east], bandwidth: 100}
experiment:
  events:
    - {at: 0s, controller: stop}
    - {at: 0.5s, fail: {link_under: [mine, west, east]}}
