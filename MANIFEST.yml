title: gr-dispersive
brief: Links whose channel changes within one symbol
tags:
  - OFDM
  - OTFS
  - AFDM
  - IEEE 802.11p
  - LDPC
  - channel emulator
  - HF
  - underwater
author:
  - The gr-dispersive contributors
copyright_owner:
  - The gr-dispersive contributors
license: GPL-3.0-or-later
gr_supported_version:
  - "3.10"
description: |-
  Transmitters, receivers and a channel emulator for trains, vehicles, HF and underwater sound.
  Channel estimators and banded equalizers iterate with the decoder, at radio rates.
file_format: 1
