format: 1
substrate: {source: ../mesh.yaml}
networks:
  - name: net
    scheme: path
    best_effort: true
    nodes: {x: {locations: [a]}, y: {locations: [Łódź]}}
    links: [{ends: [x, y], bandwidth: 10}]
