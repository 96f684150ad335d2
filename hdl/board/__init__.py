"""The core on a board, behind a serial link."""
