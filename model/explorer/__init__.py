"""The search for the narrowest words within a given loss."""
