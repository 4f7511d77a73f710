format: 1
substrate: {source: ../mesh.yaml, risk_groups: {river: [[b, c], [e, f]]}}
networks:
  - name: net
    scheme: path
    nodes: {x: {locations: [a]}, y: {locations: [c]}}
    links: [{ends: [x, y], bandwidth: 10}]
