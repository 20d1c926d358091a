"""A file becomes a validated scenario; a scenario becomes a network and its sources."""
