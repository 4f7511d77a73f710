format: 1
substrate:
  detours: 3
  nodes:
    a: {cpu: 40.0, position: [8.7, 50.1]}
    b: {cpu: 20.0}
    c: {cpu: 20.0}
    d: {cpu: 20.0}
    'NO': {cpu: 20.0}
    '010': {cpu: 0.0}
  links:
  - {ends: [a, b], name: a--b, bandwidth: 10000.0, cost: 2.0, delay: 0.002, primary_share: 0.8, failure_probability: 0.01, spectrum: 4000.0}
  - {ends: [a, b], name: a--b#2, bandwidth: 500.0, cost: 1.5, delay: 0.001, primary_share: 0.5, failure_probability: 0.002, spectrum: 4000.0, risk_groups: [bridge, duct]}
  - {ends: [b, c], name: coast, bandwidth: 200.0, cost: 1.5, delay: 0.001, primary_share: 0.8, failure_probability: 0.002, spectrum: 2000.0, length: 120.0}
  - {ends: [c, d], name: c--d, bandwidth: 200.0, cost: 1.5, delay: 0.001, primary_share: 0.8, failure_probability: 0.002, spectrum: 4000.0, risk_groups: [duct]}
  - {ends: [d, a], name: d--a, bandwidth: 200.0, cost: 1.5, delay: 0.001, primary_share: 0.8, failure_probability: 0.002, spectrum: 4000.0}
  - {ends: [d, 'NO'], name: d--NO, bandwidth: 200.0, cost: 1.5, delay: 0.001, primary_share: 0.8, failure_probability: 0.002, spectrum: 4000.0}
  - {ends: ['NO', '010'], name: NO--010, bandwidth: 200.0, cost: 1.5, delay: 0.001, primary_share: 0.8, failure_probability: 0.002, spectrum: 4000.0}
  - {ends: ['010', a], name: 010--a, bandwidth: 200.0, cost: 1.5, delay: 0.001, primary_share: 0.8, failure_probability: 0.002, spectrum: 4000.0}
