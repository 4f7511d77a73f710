format: 1
substrate: {source: ../mesh.yaml}
networks:
  - name: fits
    scheme: path
    nodes: {x: {locations: [a]}, y: {locations: [c]}}
    links: [{ends: [x, y], bandwidth: 10}]
  - name: bridged
    scheme: path
    nodes: {x: {locations: [a]}, y: {locations: [Łódź]}}
    links: [{ends: [x, y], bandwidth: 10}]
