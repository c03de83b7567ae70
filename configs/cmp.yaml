# A CMP gather over layers of Q = 100, 80 and 50.
#   qtool synth -c configs/cmp.yaml | qtool estimate -c configs/cmp.yaml
synth:
  input: cmp
estimate:
  method: prestack
  velocity: cmp-velocity.csv  # from: qtool synth cmp --velocity-file
  times: [0, 0.6, 1.1, 1.6]   # the layer from time 0 is measured by its growth with offset
