"""The HTML page. Start at `write`; `stepper` is the part that steps through a run's slots."""
