"""The long verification jobs."""
