# The smallest useful experiment: two networks across a ring of six switches.
format: 1
substrate:
  nodes: [a, b, c, d, e, f]
  links:
    - {ends: [a, b]}
    - {ends: [b, c]}
    - {ends: [c, d]}
    - {ends: [d, e], cost: 2}
    - {ends: [e, f]}
    - {ends: [f, a]}
  defaults: {bandwidth: 100, cpu: 10}

networks:
  - name: safe
    scheme: path
    nodes: {left: {locations: [a]}, right: {locations: [d]}}
    links: [{ends: [left, right], bandwidth: 10}]
  - name: cheap
    scheme: unprotected
    nodes: {left: {locations: [a]}, right: {locations: [d]}}
    links: [{ends: [left, right], bandwidth: 10}]

experiment:
  events:
    - {at: 0.5s, fail: {link: [b, c]}}
    - {at: 1.5s, repair: all}
