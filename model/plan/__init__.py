"""All that the bit-exact model and the hardware share: constants and timetables."""
