"""The cheapest panels and batteries that meet requirements. Start at `brief`, then `search`."""
