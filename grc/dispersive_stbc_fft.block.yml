id: dispersive_stbc_fft
label: Space-Time FFT Detector
category: '[Dispersive]/Detectors'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: dispersive.Link.load('stbc-estimated')
- id: criterion
  label: Criterion
  dtype: enum
  options: [mmse, zero-forcing]
  option_labels: [MMSE, Zero-forcing]
- id: backend
  label: Backend
  dtype: enum
  options: [kernel, reference]
  option_labels: [C++ kernel, NumPy reference]
  hide: part

inputs:
- label: obs
  dtype: complex
  vlen: ${ link.observation_size }
- label: chan
  dtype: complex
  vlen: ${ link.channel_size }
- label: noise
  dtype: float
- label: prior
  dtype: float
  vlen: ${ link.bits_per_cell * link.layout.cells }
  optional: true

outputs:
- label: llr
  dtype: float
  vlen: ${ link.bits_per_cell * link.layout.cells }
- label: cells
  dtype: complex
  vlen: ${ link.layout.cells }
  optional: true

asserts:
- ${ dispersive._grc.explain() }
- ${ link.precoder.kind == 'space-time' }
- ${ link.precoder.scheme == 'orthogonal' }

templates:
  imports: from gnuradio import dispersive
  make: dispersive.detector(${link}, 'stbc-fft', criterion='${criterion}', backend='${backend}')

documentation: |-
  Separates the streams of a space-time link and equalizes each with one tap a bin. One item is one codeword. Takes a Demodulator's observations and an estimator's channel and noise.

  It is exact only if the channel holds still within a subblock and is periodic over the codeword. On a fading channel it has an error floor, which the Space-Time LMMSE Detector does not.

file_format: 1
