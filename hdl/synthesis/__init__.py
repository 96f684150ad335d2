"""From a design to a bitstream and a report."""
