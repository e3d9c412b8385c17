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
- id: delay_range
  label: Delays (samples)
  dtype: raw
  default: None
  options: [None]
  option_labels: [The link's]
  hide: part
- id: doppler_range
  label: Doppler (spacings)
  dtype: raw
  default: None
  options: [None]
  option_labels: [The link's]
  hide: part
- id: spare_row
  label: Spare Row
  dtype: enum
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part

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
- >-
  ${ dispersive._grc.explain(lambda: dispersive._grc.DelayDoppler(link, delay_range,
  doppler_range)) }
- ${ every >= 1 }
- ${ link.precoder.has_carriers }

templates:
  imports: |-
    <%
    import contextlib
    with contextlib.suppress(ImportError):
        from gnuradio.dispersive.tools.descriptors import if_omitted
        if_omitted(spare_row='False')
    %>from gnuradio import dispersive
  make: |-
    dispersive.channel_view(
        ${link}, every=${every}, delay_range=${delay_range}, doppler_range=${doppler_range},
        spare_row=${spare_row})

documentation: |-
  Pictures of the channel for two QT GUI Time Raster Sinks, each 64 rows by 64 columns, in dB from -40 to 0. Set their Update Period to 0, or they drop rows.

  dd: power over delay (columns, from -1 to the channel's number of taps) and Doppler (rows, from -1.25 to 1.25 times the link's highest), taken over one frame.
  Delays, Doppler: other edges for dd, as (start, end); give the sink the same. It puts a tick on every tenth of the 64 pixels, so (-2, 10.8) has one at each even delay.
  band: the magnitudes in the middle of the channel matrix of the frame's first symbol.

  Spare Row: follows each picture, since a raster sink never shows its newest row.

  The input is an estimator's channel output, or the Turbo Receiver's. The pictures show the first receive antenna.

file_format: 1
