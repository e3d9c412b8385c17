"""Measured channels: their files, and their replay."""
