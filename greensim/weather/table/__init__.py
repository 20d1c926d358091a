"""Reads tables that no library knows. Start at `tabular`, which reads their `stamps`.

`sheet` finds the table and its `header`, and `columns`, `units` and `values` its light.
`recording` is the plainer reader for a column of anything else.
"""
