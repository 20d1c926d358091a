"""Recording, saving and loading what happened."""
