# Random strata whose Q rises from 50 to 120 along the line.
model: strata
traces: 1000
q: 50
q_end: 120
