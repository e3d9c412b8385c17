id: dispersive_sc_iterative
label: Single-Carrier Iterative Detector
category: '[Dispersive]/Detectors'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: dispersive.Link.load('sc-iterative')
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
  optional: true

outputs:
- label: llr
  dtype: float
  vlen: ${ link.bits_per_cell * link.layout.cells }
- label: est
  dtype: complex
  vlen: ${ link.layout.cells }
  optional: true

asserts:
- "${ dispersive._grc.explain(lambda: link.replace(detector='sc-iterative')) }"
- ${ link.precoder.kind == 'single-carrier' }
- ${ link.band_radius <= 16 }
- ${ not 0 < sum(link.guard_carriers) < 4 * link.band_radius }

templates:
  imports: from gnuradio import dispersive
  make: dispersive.detector(${link}, 'sc-iterative', backend='${backend}')

documentation: |-
  One iteration of Schniter and Liu's equalizer for a single-carrier link. Each cell gets its own gain and variance. Without a code, the next iteration's prior is this one's prior plus its LLRs, which the Turbo Receiver does for you.

  Inputs, one item a symbol: the windowed Demodulator's output, an estimator's channel and noise, and optionally prior LLRs. Outputs: extrinsic LLRs, ln P(0)/P(1), and optionally the cells' means given all that is known.

  The link's guard carriers must be 0, or add up to at least 4 times its band radius.

file_format: 1
