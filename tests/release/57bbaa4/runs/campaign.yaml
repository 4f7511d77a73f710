format: 1
seed: 2
substrate:
  nodes: [a, b, c, d]
  links: [{ends: [a, b]}, {ends: [b, c]}, {ends: [c, d], cost: 2}, {ends: [d, a]}]
networks:
  - name: safe
    scheme: path
    nodes: {x: {locations: [a]}, y: {locations: [c]}}
    links: [{ends: [x, y], bandwidth: 10}]
  - name: cheap
    scheme: unprotected
    nodes: {x: {locations: [a]}, y: {locations: [c]}}
    links: [{ends: [x, y], bandwidth: 10}]
experiment:
  events:
    - {at: 0.1s, fail: {link: [a, b]}}
    - {at: 0.2s, repair: all}
  campaign: {fail: links, repeats: 2}
