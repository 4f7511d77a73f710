# Every link and node of the German research backbone fails in turn, under twelve networks.
format: 1
substrate:
  source: sndlib/germany50
  defaults: {bandwidth: 10G, cpu: 100}
  primary_share: 0.6

networks:
  - name: bank
    scheme: path
    nodes: {hq: {locations: [Frankfurt]}, dc: {locations: [Berlin, Hamburg]}}
    links: [{ends: [hq, dc], bandwidth: 200}]
  - name: clinic
    scheme: path
    shared: true
    nodes:
      ward: {locations: [Hannover]}
      lab: {locations: [Erfurt]}
      archive: {locations: [Nuernberg, Muenchen]}
    links: [{ends: [ward, lab], bandwidth: 50}, {ends: [lab, archive], bandwidth: 100}]
  - name: port
    scheme: path
    disjoint: link
    nodes: {quay: {locations: [Kiel]}, customs: {locations: [Oldenburg]}}
    links: [{ends: [quay, customs], bandwidth: 100}]
  - name: video
    scheme: unprotected
    nodes: {studio: {locations: [Giessen]}, cache: {locations: [Braunschweig, Magdeburg]}}
    links: [{ends: [studio, cache], bandwidth: 400}]
  - name: campus
    scheme: unprotected
    nodes: {library: {locations: [Freiburg]}, mirror: {locations: [Regensburg, Passau]}}
    links: [{ends: [library, mirror], bandwidth: 100}]
  - name: rail
    scheme: hybrid
    nodes: {west: {locations: [Aachen]}, north: {locations: [Osnabrueck]}}
    links: [{ends: [west, north], bandwidth: 100}]
  - name: post
    scheme: hybrid
    nodes: {east: {locations: [Dresden]}, coast: {locations: [Schwerin]}}
    links: [{ends: [east, coast], bandwidth: 100}]
  - name: grid
    scheme: detour
    nodes: {plant: {locations: [Saarbruecken]}, control: {locations: [Ulm]}}
    links: [{ends: [plant, control], bandwidth: 50}]
  - name: exchange
    scheme: drone
    nodes: {floor: {locations: [Koeln, Koblenz]}, clearing: {locations: [Mannheim, Darmstadt]}}
    links: [{ends: [floor, clearing], bandwidth: 100}]
  - name: weather
    scheme: covine
    nodes:
      a: {locations: [Stuttgart]}
      b: {locations: [Wuerzburg]}
      c: {locations: [Augsburg]}
    links: &triangle
      - {ends: [a, b], bandwidth: 100}
      - {ends: [b, c], bandwidth: 100}
      - {ends: [c, a], bandwidth: 100}
  - name: police
    scheme: spare
    nodes: {a: {locations: [Essen]}, b: {locations: [Bielefeld]}, c: {locations: [Siegen]}}
    links: *triangle
  - name: science
    scheme: squeeze
    bsr: 60
    nodes: {source: {locations: [Leipzig]}, farm: {locations: [Bayreuth]}}
    links: [{ends: [source, farm], bandwidth: 400G}]

experiment:
  timing: {}
  campaign: {fail: [links, nodes]}
