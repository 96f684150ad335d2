"""The Tanner graph, which carries words between variables and checks."""
