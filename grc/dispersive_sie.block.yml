id: dispersive_sie
label: Serial Iterative Detector
category: '[Dispersive]/Detectors'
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
- label: obs
  dtype: complex
  vlen: ${ link.observation_size }
- label: chan
  dtype: complex
  vlen: ${ link.channel_size }
- label: noise
  dtype: float
  vlen: ${ link.antennas[1] }
- label: prior
  dtype: float
  vlen: ${ link.bits_per_cell * link.carriers }
  optional: true

outputs:
- label: llr
  dtype: float
  vlen: ${ link.bits_per_cell * link.carriers }
- label: est
  dtype: complex
  vlen: ${ link.carriers }
  optional: true

asserts:
- "${ dispersive._grc.explain(lambda: link.replace(detector='sie')) }"
- ${ link.precoder.kind == 'none' }

templates:
  imports: from gnuradio import dispersive
  make: dispersive.detector(${link}, 'sie', backend='${backend}')

documentation: |-
  One sweep of the serial iterative equalizer: a local MMSE estimate of each carrier in turn, cancelled at once.

  Takes one item a symbol: the windowed Demodulator's observations, the band of the channel matrix and the noise variance from an estimator, and optionally prior LLRs. Gives extrinsic LLRs, ln P(0)/P(1), and optionally estimates of the cells. The band's radius and the window are the link's.

file_format: 1
