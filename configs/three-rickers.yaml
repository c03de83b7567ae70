# Yang et al.'s three Rickers under Q = 60.
#   qtool synth -c configs/three-rickers.yaml | qtool estimate -c configs/three-rickers.yaml
synth:
  input: three-rickers
estimate:
  method: peak-shift
  times: [0.1, 0.4, 0.7]
