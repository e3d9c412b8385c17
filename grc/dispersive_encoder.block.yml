id: dispersive_encoder
label: Encoder
category: '[Dispersive]/Coding'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: dispersive.Link.load('ofdm-coded')
- id: backend
  label: Backend
  dtype: enum
  options: [kernel, reference]
  option_labels: [C++ kernel, NumPy reference]
  hide: part

inputs:
- label: bytes
  dtype: byte

outputs:
- label: cells
  dtype: complex
  vlen: ${ link.layout.cells }

asserts:
- ${ dispersive._grc.explain() }

templates:
  imports: from gnuradio import dispersive
  make: dispersive.encoder(${link}, backend='${backend}')

documentation: |-
  Codes, interleaves, scrambles and maps each frame of bytes, and adds the pilots. When the input ends, zeros fill its last frame.

file_format: 1
