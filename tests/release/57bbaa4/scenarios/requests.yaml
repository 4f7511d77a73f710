format: 1
networks:
  - name: first
    scheme: path
    shared: true
    arrival: 1
    lifetime: 10
    nodes: {x: {locations: [Gdansk], cpu: 2}, y: {}}
    links: [{ends: [x, y], bandwidth: 10, penalty: 2}]
  - {name: second, scheme: unprotected, solver: greedy, arrival: 4.5, lifetime: 2, nodes: [x, y], links: [{ends: [x, y], bandwidth: 1}]}
