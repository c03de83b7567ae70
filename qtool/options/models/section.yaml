# Chen's section: two 50 Hz Rickers with Q = 60 between them, at -4.5 dB.
model: events
traces: 200
samples: 252
frequency: 50
events: [0.5, 0.8]
q: [inf, 60]
boundaries: [0.5]
snr_db: -4.5
noise_band: "5:100"
