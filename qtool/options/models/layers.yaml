# Random strata in three layers of Q = 120, 50 and 100.
model: strata
traces: 400
q: [120, 50, 100]
boundaries: [1.0, 2.0]
