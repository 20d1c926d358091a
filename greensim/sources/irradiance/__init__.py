"""Measured sunlight: from a weather file, however it was saved, to a value for each slot."""
