"""IEEE 802.11a/g/p, as a format of the burst receiver."""
