"""The stages of the receiver, from an ADC's samples to packets."""
