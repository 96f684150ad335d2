"""The encoder: a parity unit of either kind between two gearboxes."""
