id: dispersive_bem_estimator
label: BEM Estimator
category: '[Dispersive]/Estimators'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: dispersive.Link.load('ofdm-coded')
- id: basis
  label: Basis
  dtype: enum
  default: exponential
  options: [kl, exponential, polynomial, dpss]
  option_labels: [Karhunen-Loeve, Complex exponentials, Polynomials, Prolate sequences (DPSS)]
- id: functions
  label: Functions per Path
  dtype: raw
  default: "'auto'"
- id: margin
  label: Margin (carriers)
  dtype: int
  default: '2'
- id: snr_db
  label: Assumed SNR (dB)
  dtype: raw
  default: None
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
  optional: true
- label: var
  dtype: float
  vlen: ${ link.layout.cells }
  optional: true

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
- ${ link.precoder.kind == 'none' }
- ${ functions == 'auto' or 1 <= functions <= 64 }
- ${ -1024 <= margin <= 1024 }
- ${ link.layout.pilots.any(axis=1).all() }

templates:
  imports: from gnuradio import dispersive
  make: dispersive.estimator(${link}, 'bem', basis='${basis}', functions=${functions}, margin=${margin}, snr_db=${snr_db}, backend='${backend}')
  callbacks:
  - <%! from gnuradio.dispersive.tools.descriptors import live %>set_snr_db(${live(snr_db)})

documentation: |-
  The basis-expansion estimator of Fang (2010), equation (4.17). It looks only at the carriers around each pilot of one symbol, so the KL Estimator is both better and faster. Takes a Demodulator's output without the window; mean and var, from a Soft Mapper, are optional.

  Functions per Path: 'auto' takes enough for the link's Doppler and SNR.
  Margin: carriers observed on each side of a pilot cluster. A negative one leaves out the cluster's edges.
  The error output is the power that the estimate's error adds to an observation. The noise output is that plus the link's noise, ready for a detector.

  Assumed SNR: the block does not measure the noise. None takes the link's SNR. A list gives one for each receive antenna.

file_format: 1
