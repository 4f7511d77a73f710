# The hosts of virtual nodes fail: one network has a second copy, and the other is moved.
format: 1
substrate:
  source: sndlib/polska
  defaults: {bandwidth: 1000, cpu: 100}

networks:
  - name: twin
    scheme: drone
    nodes:
      north: {locations: [Gdansk, Bialystok]}
      south: {locations: [Lodz, Rzeszow, Krakow]}
    links: [{ends: [north, south], bandwidth: 100}]
  - name: nomad
    scheme: unprotected
    nodes:
      app: {locations: [Poznan, Bydgoszcz]}
      db: {locations: [Wroclaw]}
    links: [{ends: [app, db], bandwidth: 100}]

experiment:
  events:
    - {at: 0.5s, fail: {host_of: nomad/app}}
    - {at: 1.5s, repair: all}
    - {at: 3s, controller: stop}
    - {at: 3.5s, fail: {host_of: twin/north}}
