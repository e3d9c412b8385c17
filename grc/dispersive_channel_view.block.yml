id: dispersive_channel_view
label: Channel View
category: '[Dispersive]'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: dispersive.Link.load('ofdm-coded')
- id: every
  label: Show One Frame In
  dtype: int
  default: '8'

inputs:
- label: chan
  dtype: complex
  vlen: ${ link.channel_size }

outputs:
- label: dd
  dtype: float
- label: band
  dtype: float

asserts:
- ${ dispersive._grc.explain() }
- ${ every >= 1 }
- ${ link.precoder.has_carriers }

templates:
  imports: from gnuradio import dispersive
  make: dispersive.channel_view(${link}, every=${every})

documentation: |-
  Pictures of the channel for two QT GUI Time Raster Sinks, each 64 rows by 64 columns, in dB from -40 to 0. Set their Update Period to 0, or they drop rows.

  dd: power over delay (columns, from -1 to the channel's number of taps) and Doppler (rows, from -1.25 to 1.25 times the link's highest), taken over one frame.
  band: the magnitudes in the middle of the channel matrix of the frame's first symbol.

  The input is an estimator's channel output, or the Turbo Receiver's. The pictures show the first receive antenna.

file_format: 1
