"""The `ipdec` command: it parses and prints, and the library does the work."""
