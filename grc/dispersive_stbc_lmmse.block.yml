id: dispersive_stbc_lmmse
label: Space-Time LMMSE Detector
category: '[Dispersive]/Detectors'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: dispersive.Link.load('stbc-estimated')
- id: tolerance
  label: Tolerance
  dtype: real
  default: '0.05'
- id: max_steps
  label: Most Steps
  dtype: int
  default: '200'
  hide: part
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
- ${ 1e-6 <= tolerance <= 0.9 }
- ${ 1 <= max_steps <= 10000 }

templates:
  imports: from gnuradio import dispersive
  make: dispersive.detector(${link}, 'stbc-lmmse', tolerance=${tolerance}, max_steps=${max_steps}, backend='${backend}')

documentation: |-
  The linear MMSE receiver of a space-time link, for any channel. One item is one codeword. Takes a Demodulator's observations and an estimator's channel and noise. Gives extrinsic LLRs and unbiased estimates of the cells.

  Tolerance: the iterative solver stops when its error is this share of the estimate's own, in amplitude. 0.05 costs about 0.01 dB.
  Most Steps: bounds the time spent on one codeword. A few steps are usual; many mean that the link's Doppler guard is too small.

file_format: 1
