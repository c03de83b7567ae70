# Wang's test of Gabor Q analysis, with Q = 88.
#   qtool synth -c configs/broadband.yaml | qtool estimate -c configs/broadband.yaml
synth:
  input: broadband
estimate:
  method: gabor-attenuation   # or gabor-compensation
  times: [0.1, 3.9]
