"""Speed, distance, effort and brake pressure, from the raw readings."""
