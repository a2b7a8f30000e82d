"""What every algorithm is built on: pymoo's interface over plain arrays."""
