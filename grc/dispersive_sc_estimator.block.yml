id: dispersive_sc_estimator
label: Single-Carrier Estimator
category: '[Dispersive]/Estimators'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: dispersive.Link.load('sc-coded')
- id: basis
  label: Basis
  dtype: enum
  options: [kl, exponential, polynomial, dpss]
  option_labels: [Karhunen-Loève, Complex exponentials, Polynomials, DPSS]
- id: functions
  label: Functions per Tap
  dtype: raw
  default: "'auto'"
- id: samples
  label: Samples Used
  dtype: enum
  options: [all, clusters]
  option_labels: [All, Near the pilot clusters]
- id: margin
  label: Margin (samples)
  dtype: int
  default: '0'
  hide: ${ 'none' if samples == 'clusters' else 'all' }
- id: snr_db
  label: Assumed SNR (dB)
  dtype: raw
  default: None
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
- label: mean
  dtype: complex
  vlen: ${ link.layout.cells }
  optional: ${ carrier_noise != 'True' }
- label: var
  dtype: float
  vlen: ${ link.layout.cells }
  optional: ${ carrier_noise != 'True' }
- label: cnoise
  dtype: float
  vlen: ${ link.observation_size }
  hide: ${ carrier_noise != 'True' }

outputs:
- label: chan
  dtype: complex
  vlen: ${ link.channel_size }
- label: noise
  dtype: float
  vlen: ${ link.antennas[1] }
- label: error
  dtype: float
  vlen: ${ link.antennas[1] }
  optional: true

asserts:
- "${ dispersive._grc.explain(lambda: dispersive._grc.assumed_noise(link, snr_db)) }"
- ${ link.precoder.kind == 'single-carrier' }
- ${ link.layout.pilots.any(axis=1).all() }
- ${ functions == 'auto' or 1 <= functions <= 64 }
- ${ samples == 'all' or abs(margin) <= link.carriers }

templates:
  imports: from gnuradio import dispersive
  make: >-
    dispersive.estimator(${link}, 'sc-bem', basis='${basis}', functions=${functions},
    margin=${ margin if samples == 'clusters' else None }, snr_db=${snr_db}, backend='${backend}')
  callbacks:
  - <%! from gnuradio.dispersive.tools.descriptors import live %>set_snr_db(${live(snr_db)})

documentation: |-
  Estimates the taps of a single-carrier link over each symbol, from its pilot clusters. Takes the output of a Demodulator without the window. With mean and var connected to a Soft Mapper, the data serve as pilots too.

  Functions per Tap: 'auto' takes enough for the link's Doppler and SNR.
  Margin: how many samples to read on each side of those that a cluster reaches. It may be negative.
  Outputs: the channel's band; the link's noise plus the estimate's error, for a detector; and that error alone.

  Assumed SNR: the block does not measure the noise. None takes the link's SNR. A list gives one for each receive antenna.

  Carrier Noise Input: cnoise takes a variance for each observation, such as an interferer's, which adds to the noise. The ports before it must then be connected; without priors, feed mean and var from a Soft Mapper behind a Null Source.

file_format: 1
