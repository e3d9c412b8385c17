id: dispersive_one_tap
label: One-Tap Detector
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
  optional: ${ carrier_noise != 'True' }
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
  make: dispersive.detector(${link}, 'one-tap', backend='${backend}')

documentation: |-
  Divides each carrier by its own gain and counts the other carriers as noise. Enough for slow fading. Set the link's detector to 'one-tap' too, so that no window is applied.

  Takes one item a symbol: the windowed Demodulator's observations, the band of the channel matrix and the noise variance from an estimator, and optionally prior LLRs. Gives extrinsic LLRs, ln P(0)/P(1), and optionally estimates of the cells. The band's radius and the window are the link's.

  Carrier Noise Input: cnoise takes a variance for each observation, such as an interferer's, which adds to the noise. The ports before it must then be connected; without priors, feed prior from a Null Source.

file_format: 1
