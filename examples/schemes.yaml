# One network, while every link and node fails in turn. sweeps/schemes.yaml varies its scheme.
format: 1
substrate:
  source: sndlib/nobel-germany
  defaults: {bandwidth: 1T, cpu: 100}
  primary_share: 0.5

networks:
  - name: sites
    scheme: path
    nodes:
      north: {locations: [Hamburg, Bremen]}
      centre: {locations: [Frankfurt, Leipzig]}
      south: {locations: [Nuernberg, Stuttgart]}
    links:
      - {ends: [north, centre], bandwidth: 200G}
      - {ends: [centre, south], bandwidth: 200G}
      - {ends: [south, north], bandwidth: 200G}

experiment:
  probe_interval: 4ms                   # the same for every scheme, so that outages are comparable
  campaign: {fail: [links, nodes]}
