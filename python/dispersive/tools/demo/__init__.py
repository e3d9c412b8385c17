"""A file over the packet link in fast fading, beside a one-tap receiver on the same samples."""
