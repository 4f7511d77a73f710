# The ports of the links are left for LLDP to find, but for those of the two parallel ones.
substrate: {source: ../mesh.yaml, primary_share: 0.6}
networks:
  - name: bank
    scheme: path
    nodes: {hq: {cpu: 10}, dc: {address: 10.0.0.9}}
    links: [{ends: [hq, dc], bandwidth: 100, penalty: 5}]
  - name: gone
    scheme: unprotected
    nodes: [x, y]
    links: [{ends: [x, y], bandwidth: 1}]
deployment:
  switches:
    a: 0xa1
    b: 2
    c: {dpid: 3, ports: {c--g: 11, spare fibre: 12}}
    d: 4
    e: 5
    f: 6
    g: {dpid: 7, ports: {c--g: 11, spare fibre: 12}}
    h: 8
    Łódź: 9
  attachments:
    bank:
      hq: {ports: {a: 21}, mac: "00:00:00:00:00:01"}
      dc: {ports: {c: 21, g: 21}}
