# A substrate from the catalogue, a network from a file, and a request file played as a trace.
substrate:
  source: sndlib/polska
  defaults: {bandwidth: 100}
networks:
  - name: sites
    scheme: covine
    k: 1
    source: sites.csv
    locations: sites.txt
    defaults: {bandwidth: 2, penalty: 4, cpu: 1, max_delay: 20ms}
    nodes: {south: {cpu: 3}}
  - name: light
    scheme: squeeze
    bsr: 50
    max_splits: 4
    grid: fixed
    transponders: fixed
    paths: 5
    scale: 0.001
    reach_table: [{rate: 100G, width: 50, reach: 2000}]
    nodes: {x: {locations: Gdansk}, y: {locations: Krakow}}
    links: [{ends: [x, y], bandwidth: 200G}]
recovery: none
simulation:
  requests: {file: requests.yaml}
