"""Files of samples, text and arrays."""
