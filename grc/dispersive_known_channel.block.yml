id: dispersive_known_channel
label: Known Channel
category: '[Dispersive]/Estimators'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: dispersive.Link.load('ofdm-coded')
- id: snr_db
  label: Assumed SNR (dB)
  dtype: raw
  default: None
- id: backend
  label: Backend
  dtype: enum
  options: [kernel, reference]
  option_labels: [C++ kernel, NumPy reference]
  hide: part

inputs:
- label: taps
  dtype: complex
  vlen: ${ link.channel.taps * link.antennas[0] * link.antennas[1] }

outputs:
- label: chan
  dtype: complex
  vlen: ${ link.channel_size }
- label: noise
  dtype: float
  vlen: ${ 1 if link.precoder.kind == 'space-time' else link.antennas[1] }
  optional: true

asserts:
- "${ dispersive._grc.explain(lambda: dispersive._grc.assumed_noise(link, snr_db)) }"

templates:
  imports: from gnuradio import dispersive
  make: dispersive.known_channel(${link}, snr_db=${snr_db}, backend='${backend}')
  callbacks:
  - <%! from gnuradio.dispersive.tools.descriptors import live %>set_snr_db(${live(snr_db)})

documentation: |-
  A bound to compare estimators with. Takes the true taps from a Channel Emulator that has the link's channel, and gives a detector the exact channel and the link's noise variance, one item a symbol.

  Assumed SNR: the block does not measure the noise. None takes the link's SNR. A list gives one for each receive antenna.

file_format: 1
