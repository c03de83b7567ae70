# Cheng and Margrave's trial: 400 noise draws on two isolated events under Q = 80.
#   qtool synth -c configs/two-events.yaml | qtool estimate -c configs/two-events.yaml
synth:
  input: two-events       # the preset
  snr_rms: 4
estimate:
  method: match-filter    # or ratio, complex-ratio, centroid
  times: [0.3, 0.7]
  window: 0.2
