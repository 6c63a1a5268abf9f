"""The models: their rates, jumps and moments, and simulating them."""
