"""The speed and accuracy of the decoders."""
