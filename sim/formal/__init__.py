"""The formal proofs."""
