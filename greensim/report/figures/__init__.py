"""The plots. `style` has what they share, `scales` their units, and `layout` a map's places."""
