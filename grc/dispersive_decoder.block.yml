id: dispersive_decoder
label: BCJR Decoder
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
- label: llr
  dtype: float
  vlen: ${ link.bits_per_cell * link.layout.cells }

outputs:
- label: bytes
  dtype: byte
- label: extr
  dtype: float
  vlen: ${ link.bits_per_cell * link.layout.cells }
  optional: true

asserts:
- ${ dispersive._grc.explain() }

templates:
  imports: from gnuradio import dispersive
  make: dispersive.decoder(${link}, backend='${backend}')

documentation: |-
  Decodes each frame of a detector's LLRs, ln P(0)/P(1), by the link's code: log-MAP or max-log for a convolutional one, and one pass of its iterations for LDPC.

  The extrinsic output is the prior for another detector.

file_format: 1
