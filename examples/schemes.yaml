# One network, while each link under it fails in turn. sweeps/schemes.yaml varies its scheme.
format: 1
substrate:
  source: sndlib/nobel-eu
  defaults: {bandwidth: 1T, cpu: 100}
  primary_share: 0.5

networks:
  - name: sites
    scheme: path
    nodes:
      north: {locations: [Hamburg, Berlin]}
      west: {locations: [London, Paris]}
      south: {locations: [Milan, Vienna]}
    links:
      - {ends: [north, west], bandwidth: 200G}
      - {ends: [west, south], bandwidth: 200G}
      - {ends: [south, north], bandwidth: 200G}

experiment:
  timing: {resolution: 1ms}
  campaign: {fail: links, in_use: true, repeats: 4}
