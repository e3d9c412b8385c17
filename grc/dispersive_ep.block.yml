id: dispersive_ep
label: EP Detector (OTFS, AFDM)
category: '[Dispersive]/Detectors'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: dispersive.Link.load('otfs')
- id: passes
  label: Passes
  dtype: raw
  default: "'auto'"
- id: peel
  label: Peel Blocks That Misfit
  dtype: enum
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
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
- ${ link.precoder.kind in ('single-carrier', 'otfs', 'afdm') }
- ${ link.setup.window is None }
- ${ passes == 'auto' or 1 <= passes <= 64 }

templates:
  imports: from gnuradio import dispersive
  make: dispersive.detector(${link}, 'ep', passes=${passes}, peel=${peel}, backend='${backend}')

documentation: |-
  Expectation propagation for OTFS, AFDM and single carrier, on the whole channel matrix. The link must have no window, which is so if its own detector is 'ep'.

  Inputs, one item a symbol: the Demodulator's output, an estimator's channel and noise, and optionally prior LLRs. Outputs: extrinsic LLRs, ln P(0)/P(1), and optionally unbiased estimates of the cells.

  Passes: 1 is the linear MMSE equalizer. 'auto' is 2 with a code, and the link's iterations without.
  Peel Blocks That Misfit: without a code, decision feedback on blocks whose decisions do not explain the observations. It removes single carrier's error floor with QAM.

  Carrier Noise Input: cnoise takes a variance for each observation, such as an interferer's, which adds to the noise. The ports before it must then be connected; without priors, feed prior from a Null Source.

file_format: 1
