format: 1
substrate: {source: ../mesh.yaml}
networks:
  - name: net
    scheme: squeeze
    bsr: 60
    nodes: {x: {locations: [a, e], cpu: 5}, y: {locations: [c, g]}, z: {locations: [b, f, h]}}
    links:
      - {ends: [x, y], bandwidth: 400G, penalty: 3}
      - {ends: [y, z], bandwidth: 400G}
      - {ends: [z, x], bandwidth: 400G}
