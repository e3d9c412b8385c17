id: dispersive_soft_demapper
label: Soft Demapper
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
- label: est
  dtype: complex
  vlen: ${ link.layout.cells }
- label: var
  dtype: float
  vlen: ${ link.layout.cells }
- label: prior
  dtype: float
  vlen: ${ link.bits_per_cell * link.layout.cells }
  optional: true

outputs:
- label: llr
  dtype: float
  vlen: ${ link.bits_per_cell * link.layout.cells }

asserts:
- ${ dispersive._grc.explain() }

templates:
  imports: from gnuradio import dispersive
  make: dispersive.soft_demapper(${link}, backend='${backend}')

documentation: |-
  Turns unbiased estimates of the cells and their error variances into extrinsic LLRs, ln P(0)/P(1). Use it to put your own equalizer before the decoder.

file_format: 1
