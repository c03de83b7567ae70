# Chen's section with Q = 60, at -4.5 dB.
#   qtool synth -c configs/section.yaml | qtool estimate -c configs/section.yaml
synth:
  input: section
estimate:
  method: multichannel
  times: [0.5, 0.8]
  band: "20:80"
  radius: 15              # 0 is the single-channel baseline
