# A zero-offset VSP in layers of Q = 50 and 100, at 40 dB.
#   qtool synth -c configs/vsp.yaml | qtool estimate -c configs/vsp.yaml
synth:
  input: vsp
  snr_db: 40
estimate:
  vsp: true
  gap: 10
