id: dispersive_transmitter
label: Frame Transmitter
category: '[Dispersive]'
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
- label: out
  dtype: complex
  multiplicity: '${ dispersive._grc.ports(lambda: link.antennas[0]) }'

asserts:
- ${ dispersive._grc.explain() }

templates:
  imports: from gnuradio import dispersive
  make: dispersive.transmitter(${link}, backend='${backend}')

documentation: |-
  Bytes in, samples of unit mean power out for each antenna: encoder and modulator in one block. When the input ends, zeros fill its last frame.

  There is no preamble, so this is for the Turbo Receiver behind a Channel Emulator. With a radio, use the Packet Transmitter.

file_format: 1
