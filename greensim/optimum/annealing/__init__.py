"""Simulated annealing over whole schedules. It proves nothing, but it respects every rule.

Start reading at `driver`. `moves` changes which application is to be served in which slot, and
`walk` simulates the result under the rules. A walk is one annealing run.
"""
