"""What nature supplies to a run: harvest, fading, outages and lost uploads.

Start at `nature`, which reads all the sources a block of slots at a time. Each source draws from
its own random stream (see `streams`), so that adding a source changes no other. A `bookmark` lets
a fork continue from any slot. Users' `processes` change what nature has drawn.
"""
