# Random strata under one Q, with a 30 Hz Ricker.
model: strata
traces: 400
