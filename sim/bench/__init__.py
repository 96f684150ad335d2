"""What the testbenches are made of."""
