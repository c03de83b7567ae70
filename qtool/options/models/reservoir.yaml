# Gathers over thin beds, with a gas sand of Q = 15 in 120 from 1.2 to 1.3 s
model: cmp
gathers: 400
traces: 12
first: 100
spacing: 100
samples: 601
events: [1.2, 1.3, 2.3]
amplitudes: 0
velocities: 2500
beds: 0.1
coherence: 20
q: 120
pocket_q: [120, 15, 120]
pocket_width: 180
snr_db: 26
