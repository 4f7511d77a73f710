graph [
  multigraph 1
  detours 3
  node [
    id 0
    label "a"
    cpu 40.0
    x 8.7
    y 50.1
  ]
  node [
    id 1
    label "b"
    cpu 20.0
  ]
  node [
    id 2
    label "c"
    cpu 20.0
  ]
  node [
    id 3
    label "d"
    cpu 20.0
  ]
  node [
    id 4
    label "NO"
    cpu 20.0
  ]
  node [
    id 5
    label "010"
    cpu 0.0
  ]
  edge [
    source 0
    target 1
    name "a--b"
    bandwidth 10000.0
    cost 2.0
    delay 0.002
    primary_share 0.8
    failure_probability 0.01
    spectrum 4000.0
  ]
  edge [
    source 0
    target 1
    name "a--b#2"
    bandwidth 500.0
    cost 1.5
    delay 0.001
    primary_share 0.5
    failure_probability 0.002
    spectrum 4000.0
    risk_groups "[&#34;bridge&#34;, &#34;duct&#34;]"
  ]
  edge [
    source 1
    target 2
    delay 0.001
    name "coast"
    bandwidth 200.0
    cost 1.5
    primary_share 0.8
    failure_probability 0.002
    spectrum 2000.0
    length 120.0
  ]
  edge [
    source 2
    target 3
    name "c--d"
    bandwidth 200.0
    cost 1.5
    delay 0.001
    primary_share 0.8
    failure_probability 0.002
    spectrum 4000.0
    risk_groups "[&#34;duct&#34;]"
  ]
  edge [
    source 3
    target 0
    name "d--a"
    bandwidth 200.0
    cost 1.5
    delay 0.001
    primary_share 0.8
    failure_probability 0.002
    spectrum 4000.0
  ]
  edge [
    source 3
    target 4
    name "d--NO"
    bandwidth 200.0
    cost 1.5
    delay 0.001
    primary_share 0.8
    failure_probability 0.002
    spectrum 4000.0
  ]
  edge [
    source 4
    target 5
    name "NO--010"
    bandwidth 200.0
    cost 1.5
    delay 0.001
    primary_share 0.8
    failure_probability 0.002
    spectrum 4000.0
  ]
  edge [
    source 5
    target 0
    name "010--a"
    bandwidth 200.0
    cost 1.5
    delay 0.001
    primary_share 0.8
    failure_probability 0.002
    spectrum 4000.0
  ]
]
