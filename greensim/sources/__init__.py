"""What nature supplies: sunlight, fading and outages."""
