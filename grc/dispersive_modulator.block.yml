id: dispersive_modulator
label: Modulator
category: '[Dispersive]/Modem'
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
- label: cells
  dtype: complex
  vlen: ${ link.layout.cells }

outputs:
- label: out
  dtype: complex
  multiplicity: '${ dispersive._grc.ports(lambda: link.antennas[0]) }'

asserts:
- ${ dispersive._grc.explain() }

templates:
  imports: from gnuradio import dispersive
  make: dispersive.modulator(${link}, backend='${backend}')

documentation: |-
  Turns each vector of cells into one symbol period of samples, with the link's precoder and transmit pulse. OTFS takes a whole block of Doppler bins at a time. When the input ends, the tails of the last pulses follow.

file_format: 1
