# Random strata under a sloping water bottom.
model: strata
traces: 400
samples: 876
water_bottom: [0.4, 0.9]
