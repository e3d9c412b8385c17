id: dispersive_lmmse
label: Linear MMSE Detector
category: '[Dispersive]/Detectors'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: dispersive.Link.load('ofdm-coded')
- id: carrier_noise
  label: Carrier Noise Input
  dtype: enum
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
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
  vlen: ${ link.antennas[1] }
- label: prior
  dtype: float
  vlen: ${ link.bits_per_cell * link.carriers }
  hide: ${ carrier_noise != 'True' }
- label: cnoise
  dtype: float
  vlen: ${ link.observation_size }
  hide: ${ carrier_noise != 'True' }

outputs:
- label: llr
  dtype: float
  vlen: ${ link.bits_per_cell * link.carriers }
- label: est
  dtype: complex
  vlen: ${ link.carriers }
  optional: true

asserts:
- ${ dispersive._grc.explain() }
- ${ link.precoder.kind == 'none' }

templates:
  imports: from gnuradio import dispersive
  make: dispersive.detector(${link}, 'lmmse', backend='${backend}')

documentation: |-
  The banded linear MMSE equalizer. It cancels the pilots and ignores prior LLRs.

  Takes one item a symbol: the windowed Demodulator's observations, the band of the channel matrix and the noise variance from an estimator. Gives extrinsic LLRs, ln P(0)/P(1), and optionally estimates of the cells. The band's radius and the window are the link's.

  Carrier Noise Input: cnoise takes a variance for each observation, such as an interferer's, which adds to the noise. The ports before it must then be connected; without priors, feed prior from a Null Source.

file_format: 1
