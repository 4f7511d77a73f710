format: 1
substrate: {source: ../mesh.yaml}
networks:
  - name: net
    scheme: spare
    nodes: {x: {locations: [a, e], cpu: 5}, y: {locations: [c, g]}, z: {locations: [b, f, h]}}
    links:
      - {ends: [x, y], bandwidth: 10, penalty: 3}
      - {ends: [y, z], bandwidth: 10}
      - {ends: [z, x], bandwidth: 10}
  - name: twin
    scheme: spare
    augment: true
    nodes: {x: {locations: [a]}, y: {locations: [c]}}
    links: [{ends: [x, y], bandwidth: 10}]
