"""Put a well on a survey, and tie it."""
