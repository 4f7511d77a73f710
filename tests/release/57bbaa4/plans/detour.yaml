format: 1
substrate: {source: ../mesh.yaml, primary_share: 0.6}
networks:
  - name: net
    scheme: detour
    nodes: {x: {locations: [a, e], cpu: 5}, y: {locations: [c, g]}, z: {locations: [b, f, h]}}
    links:
      - {ends: [x, y], bandwidth: 10, penalty: 3}
      - {ends: [y, z], bandwidth: 10}
      - {ends: [z, x], bandwidth: 10}
  - name: exposed
    scheme: detour
    nodes: {x: {locations: [a]}, y: {locations: [Łódź]}}
    links: [{ends: [x, y], bandwidth: 10}]
