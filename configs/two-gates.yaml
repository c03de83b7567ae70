# The same trial on random reflectivity, in gates of 0.1 to 0.5 s and 0.9 to 1.3 s.
#   qtool synth -c configs/two-gates.yaml | qtool estimate -c configs/two-gates.yaml
synth:
  input: two-gates
estimate:
  method: ratio
  times: [0.3, 1.1]
  window: 0.4
