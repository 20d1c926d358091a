"""The network, its applications and the rules of a slot. No I/O, no SimPy, no solver."""
