id: dispersive_grid_view
label: Grid View
category: '[Dispersive]'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: dispersive.Link.load('otfs')
- id: every
  label: Show One Frame In
  dtype: int
  default: '8'
- id: spare_row
  label: Spare Row
  dtype: enum
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part

inputs:
- label: obs
  dtype: complex
  vlen: ${ link.observation_size }

outputs:
- label: grid
  dtype: float

asserts:
- ${ dispersive._grc.explain() }
- ${ every >= 1 }
- ${ link.precoder.kind in ('single-carrier', 'otfs', 'afdm') }

templates:
  imports: from gnuradio import dispersive
  make: dispersive.grid_view(${link}, every=${every}, spare_row=${spare_row})

documentation: |-
  The cells as they arrive, before any equalizer, for a QT GUI Time Raster Sink of link.symbols rows and link.layout.cells columns, in dB from -40 to 0. Set its Update Period to 0, or it drops rows.

  With OTFS this is the delay-Doppler grid: columns are delay, and rows are Doppler with 0 in the middle of each block. The channel's paths show in the guard around an embedded pilot. With AFDM and single carrier, rows are symbols.

  Spare Row: follows each picture, since a raster sink never shows its newest row.

  The input is a Demodulator's output without the window. The picture shows the first receive antenna.

file_format: 1
