"""The packets of GNU Radio's digital.ofdm_tx, and a receiver for them on fast channels."""
