"""What joins the five blocks into a decoder."""
