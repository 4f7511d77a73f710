# What is added through the API.
networks:
  - name: un/protected
    scheme: unprotected
    nodes: {x: {locations: [a]}, y: {locations: [c]}}
    links: [{ends: [x, y], bandwidth: 10}]
  - name: shared
    scheme: path
    shared: true
    disjoint: link
    nodes: {x: {locations: [a]}, y: {locations: [g]}}
    links: [{ends: [x, y], bandwidth: 10}]
  - name: hybrid
    scheme: hybrid
    nodes: {x: {locations: [a]}, y: {locations: [c]}}
    links: [{ends: [x, y], bandwidth: 30}]
  - name: detour
    scheme: detour
    nodes: {x: {locations: [b]}, y: {locations: [d]}}
    links: [{ends: [x, y], bandwidth: 10}]
  - name: covine
    scheme: covine
    nodes: {x: {locations: [a, e], cpu: 5}, y: {locations: [c, g]}, z: {locations: [b, f, h]}}
    links:
      - {ends: [x, y], bandwidth: 10, penalty: 3}
      - {ends: [y, z], bandwidth: 10}
      - {ends: [z, x], bandwidth: 10}
  - name: spare
    scheme: spare
    nodes: {x: {locations: [a, e], cpu: 5}, y: {locations: [c, g]}, z: {locations: [b, f, h]}}
    links:
      - {ends: [x, y], bandwidth: 10, penalty: 3}
      - {ends: [y, z], bandwidth: 10}
      - {ends: [z, x], bandwidth: 10}
  - name: squeeze
    scheme: squeeze
    bsr: 50
    nodes: {x: {locations: [a]}, y: {locations: [c]}}
    links: [{ends: [x, y], bandwidth: 200G}]
