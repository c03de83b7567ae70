# A processed stack under Q = 100: part flat and blue, stretched, smeared, filtered and gained.
model: strata
traces: 400
samples: 1251
q: 100
flat: 0.3
blueness: 0.4
stretch: 0.6
snr_db: 15
snr_time: 2
noise_smear: 2
high_cut: [80, 45]
final_agc: 1
