"""The constraints of P1, with one function for each family of constraints.

Start reading at `forms`, which puts the families together. Each family adds to a `programme`, whose
`expression`s become a `matrix`. `optimum.cpsat` solves that matrix, and `optimum.linear` writes it
to a file. Users' rules add to the programme through `constraints`.
"""
