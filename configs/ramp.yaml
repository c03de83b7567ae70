# Chen's section with Q rising from 40 to 80, at -1.53 dB.
#   qtool synth -c configs/ramp.yaml | qtool estimate -c configs/ramp.yaml
synth:
  input: ramp
estimate:
  method: multichannel
  times: [0.5, 0.8]
  band: "20:80"
  radius: 15
