"""Pin and clock constraints of the supported boards."""
