# Chapter 5 of the thesis, Figures 5.8 and 5.9: blocking and spectrum use against the load, for
# five means of the bsr. Values that differ from the thesis's are marked as ours.
format: 1
seeds: 5
show: [blocking, spectrum_utilisation, protection_overhead, mean_splits]
scenario:
  substrate:
    source: sndlib/nobel-germany
    defaults: {spectrum: 4 THz}
  recovery: none
  simulation:
    duration: 1000                      # ours; the thesis runs for 10,000
    warm_up: 300                        # ours: three lifetimes
    arrival_rate: 0.04
    lifetime: {exponential: 100}
    requests:
      - &slices
        bsr: 0
        scheme: squeeze
        solver: paper
        paths: 25
        nodes: 4
        link_probability: 0.83          # ours: five of the six possible links, on average
        locations: 1
        bandwidth: {choice: [100G, 200G, 300G, 400G, 500G, 600G, 700G, 800G, 900G, 1000G]}
      - {<<: *slices, bsr: 20}
      - {<<: *slices, bsr: 40}
      - {<<: *slices, bsr: 60}
      - {<<: *slices, bsr: 80}
      - {<<: *slices, bsr: 100}
grid:
  # The thesis's fixed grid has three data rates. Their modes are those of the default reach table.
  variant:
    Fix-AT:
      simulation.requests.*.grid: fixed
      simulation.requests.*.reach_table:
        - {rate: 100, width: 50, reach: 3000}
        - {rate: 200, width: 50, reach: 900}
        - {rate: 200, width: 75, reach: 3000}
        - {rate: 400, width: 100, reach: 2500}
    Flex-AT: {simulation.requests.*.grid: flexible}
  # A slice's bsr is binomial, and the thesis gives only the mean. Ours has five trials of 20 points
  # each. The weights are the probabilities of 0 to 5 successes, times 3,125.
  mean_bsr:
    0: {simulation.requests.*.bsr: 0}
    20:
      simulation.requests.0.weight: 1024
      simulation.requests.1.weight: 1280
      simulation.requests.2.weight: 640
      simulation.requests.3.weight: 160
      simulation.requests.4.weight: 20
      simulation.requests.5.weight: 1
    40:
      simulation.requests.0.weight: 243
      simulation.requests.1.weight: 810
      simulation.requests.2.weight: 1080
      simulation.requests.3.weight: 720
      simulation.requests.4.weight: 240
      simulation.requests.5.weight: 32
    60:
      simulation.requests.0.weight: 32
      simulation.requests.1.weight: 240
      simulation.requests.2.weight: 720
      simulation.requests.3.weight: 1080
      simulation.requests.4.weight: 810
      simulation.requests.5.weight: 243
    80:
      simulation.requests.0.weight: 1
      simulation.requests.1.weight: 20
      simulation.requests.2.weight: 160
      simulation.requests.3.weight: 640
      simulation.requests.4.weight: 1280
      simulation.requests.5.weight: 1024
  simulation.arrival_rate: [0.04, 0.08, 0.12]
