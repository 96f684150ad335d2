"""The configuration of a decoder, and the schedule that follows from it."""
