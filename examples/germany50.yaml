# Three networks on the German research backbone: two protected, one not.
format: 1
substrate:
  source: sndlib/germany50
  defaults: {bandwidth: 1000, cpu: 100}

networks:
  - name: bank
    scheme: path
    nodes:
      hq: {locations: [Frankfurt], cpu: 10, address: 10.0.0.1}
      dc: {locations: [Berlin, Hamburg], cpu: 20, address: 10.0.0.2}
    links:
      - {ends: [hq, dc], bandwidth: 200, penalty: 5, max_delay: 5ms}

  - name: clinic
    scheme: path
    nodes:
      ward: {locations: [Hannover]}
      lab: {locations: [Erfurt]}
      archive: {locations: [Nuernberg, Muenchen]}
    links:
      - {ends: [ward, lab], bandwidth: 50}
      - {ends: [lab, archive], bandwidth: 100}

  - name: video
    scheme: unprotected
    nodes:
      studio: {locations: [Giessen]}
      cache: {locations: [Braunschweig]}
    links:
      - {ends: [studio, cache], bandwidth: 400}

experiment:
  timing: {}                            # links, detection and the controller take their time
  shaping: false                        # the ping needs no limits on rates
  events:
    - {at: 0.99s, exec: {node: bank/hq, command: [ping, -q, -c, "20", -i, "0.2", 10.0.0.2]}}
    - {at: 1s, fail: {link: [Kassel, Braunschweig]}}
    - {at: 2s, repair: all}
    - {at: 3s, fail: {node: Kassel}}
    - {at: 4s, fail: {link_under: [bank, hq, dc]}}   # the route that took over, now reprotected
    - {at: 5s, repair: all}
    - {at: 6s, controller: stop}
    - {at: 6.5s, fail: {link: [Kassel, Braunschweig]}}
