# The model behind sample_data/. `make sample-data` runs: qtool synth -c configs/sample-line.yaml
synth:
  model: strata
  traces: 480
  samples: 751            # 3 s at 4 ms
  q: [60, 120]
  boundaries: [1.4]
  frequency: 35
  coherence: 24           # traces over which the strata change
  dip: 0.2ms
  snr_db: 25
  seed: 1
  output: ../sample_data/line.sgy
  truth: ../sample_data/true_q.csv
