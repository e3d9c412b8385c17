id: dispersive_sc_turbo
label: Single-Carrier Turbo Detector
category: '[Dispersive]/Detectors'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: dispersive.Link.load('sc-coded')
- id: rule
  label: Common Variance
  dtype: enum
  options: [mean, max]
  option_labels: [Mean of the cells, Largest of the cells]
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
  vlen: ${ link.bits_per_cell * link.layout.cells }
  optional: ${ carrier_noise != 'True' }
- label: cnoise
  dtype: float
  vlen: ${ link.observation_size }
  hide: ${ carrier_noise != 'True' }

outputs:
- label: llr
  dtype: float
  vlen: ${ link.bits_per_cell * link.layout.cells }
- label: est
  dtype: complex
  vlen: ${ link.layout.cells }
  optional: true

asserts:
- ${ dispersive._grc.explain() }
- ${ link.precoder.kind == 'single-carrier' }

templates:
  imports: from gnuradio import dispersive
  make: dispersive.detector(${link}, 'sc-turbo', variance='${rule}', backend='${backend}')

documentation: |-
  One iteration of Fang's block turbo equalizer for a single-carrier link. The Turbo Receiver runs it in a loop with the decoder.

  Inputs, one item a symbol: the windowed Demodulator's output, an estimator's channel and noise, and optionally prior LLRs. Outputs: extrinsic LLRs, ln P(0)/P(1), and optionally unbiased estimates of the cells.

  Common Variance: the equalizer gives all cells of a symbol one prior variance. The mean makes fewer errors.

  Carrier Noise Input: cnoise takes a variance for each observation, such as an interferer's, which adds to the noise. The ports before it must then be connected; without priors, feed prior from a Null Source.

file_format: 1
