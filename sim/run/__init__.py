"""Building simulators, and running testbenches in them."""
