# A cube of random strata under Q = 120, with a pocket of Q = 40.
model: strata
lines: 64
traces: 64
samples: 501
coherence: 3
q: 120
pocket_q: 40
snr_db: 25
