id: dispersive_soft_mapper
label: Soft Mapper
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
- label: mean
  dtype: complex
  vlen: ${ link.layout.cells }
- label: var
  dtype: float
  vlen: ${ link.layout.cells }

asserts:
- ${ dispersive._grc.explain() }

templates:
  imports: from gnuradio import dispersive
  make: dispersive.soft_mapper(${link}, backend='${backend}')

documentation: |-
  Turns LLRs, ln P(0)/P(1), into each cell's mean and variance, as an estimator takes them. Pilots get their value and variance 0.

file_format: 1
