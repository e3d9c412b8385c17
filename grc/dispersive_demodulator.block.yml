id: dispersive_demodulator
label: Demodulator
category: '[Dispersive]/Modem'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: dispersive.Link.load('ofdm-coded')
- id: windowed
  label: Receive Window
  dtype: enum
  options: ['True', 'False']
  option_labels: [On (for a detector), Off (for an estimator)]
- id: backend
  label: Backend
  dtype: enum
  options: [kernel, reference]
  option_labels: [C++ kernel, NumPy reference]
  hide: part

inputs:
- label: in
  dtype: complex
  multiplicity: '${ dispersive._grc.ports(lambda: link.antennas[1]) }'

outputs:
- label: obs
  dtype: complex
  vlen: ${ link.observation_size }

asserts:
- ${ dispersive._grc.explain() }

templates:
  imports: from gnuradio import dispersive
  make: dispersive.demodulator(${link}, windowed=${windowed}, backend='${backend}')

documentation: |-
  Turns each symbol period of samples into a vector of observations, in ascending frequency. The stream must start on a symbol.

  Detectors take the windowed observations. Estimators take them without the window.

file_format: 1
