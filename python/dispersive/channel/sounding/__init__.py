"""Sounding: a probe, and from its recording the channel that it met."""
