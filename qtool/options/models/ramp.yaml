# Chen's section with Q rising from 40 to 80 along it, at -1.53 dB.
model: events
traces: 200
samples: 252
frequency: 50
events: [0.5, 0.8]
q: [inf, 40]
q_end: [inf, 80]
boundaries: [0.5]
snr_db: -1.53
noise_band: "5:100"
