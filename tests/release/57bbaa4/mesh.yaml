# A cube of eight nodes with one parallel link, and a ninth node behind a bridge.
substrate:
  nodes:
    a: {cpu: 80, position: [8.7, 50.1]}
    b: {position: [9.2, 48.8]}
    c: {position: [11.6, 48.1]}
    d: {position: [11.1, 49.5]}
    e: {position: [7.0, 50.9]}
    f: {position: [7.8, 48.0]}
    g: {position: [12.1, 47.9]}
    h: {position: [12.4, 51.3]}
    Łódź: {position: [19.5, 51.8]}
  links:
    - {ends: [a, b], length: 150, risk_groups: [duct]}
    - {ends: [b, c], length: 190, failure_probability: 0.01}
    - {ends: [c, d], length: 150}
    - {ends: [d, a], length: 190, cost: 1.5, risk_groups: [duct]}
    - {ends: [e, f], length: 330, cost: 2}
    - {ends: [f, g], length: 320, cost: 2}
    - {ends: [g, h], length: 380, cost: 2}
    - {ends: [h, e], length: 380, cost: 2.5}
    - {ends: [a, e], length: 150}
    - {ends: [b, f], length: 130}
    - {ends: [c, g], length: 50}
    - {ends: [c, g], length: 60, cost: 3, name: spare fibre}
    - {ends: [d, h], length: 220}
    - {ends: [h, Łódź], length: 490}
  defaults: {bandwidth: 1G, cpu: 100}
