# From gathers to a section of Q, on which a gas sand shows as a zone of low Q.
#   qtool synth -c configs/reservoir.yaml -o gathers.sgy
#   qtool estimate gathers.sgy -c configs/reservoir.yaml -o q.csv --plot q.png
synth:
  input: reservoir
estimate:
  method: prestack
  velocity: 2500               # on real gathers, the file of rms velocities
  times: [0.3, 1.2, 1.3, 2.2]  # the sand lies between the middle two; or give `horizons`
  radius: 30                   # gathers to each side that are pooled
