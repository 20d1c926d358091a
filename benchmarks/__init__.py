"""The measurements behind the docs. Start at `__main__`."""
