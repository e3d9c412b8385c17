id: dispersive_kl_estimator
label: KL Estimator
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
  default: kl
  options: [kl, exponential, polynomial, dpss]
  option_labels: [Karhunen-Loeve, Complex exponentials, Polynomials, Prolate sequences (DPSS)]
- id: functions
  label: Functions per Path
  dtype: raw
  default: "'auto'"
- id: neighbours
  label: Neighbours
  dtype: raw
  default: "'auto'"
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
- ${ link.precoder.kind == 'none' }
- ${ functions == 'auto' or 1 <= functions <= 64 }
- ${ neighbours == 'auto' or 0 <= neighbours <= 32 }
- ${ link.layout.pilots.any() }

templates:
  imports: from gnuradio import dispersive
  make: dispersive.estimator(${link}, 'kl', basis='${basis}', functions=${functions}, neighbours=${neighbours}, snr_db=${snr_db}, backend='${backend}')
  callbacks:
  - <%! from gnuradio.dispersive.tools.descriptors import live %>set_snr_db(${live(snr_db)})

documentation: |-
  The default channel estimator, for any multicarrier waveform and pilot layout. Takes whole frames from a Demodulator without the window, and gives the band of the channel matrix that a detector sees with it. Connect both mean and var to a Soft Mapper to use the data as further pilots.

  Functions per Path: 'auto' takes enough for the link's Doppler and SNR.
  Neighbours: each estimate rests on at least this many symbols on each side; 0 for the symbol alone. 'auto' takes 1, or as many as the pilot layout needs.
  The error output is the power that the estimate's error adds to an observation. The noise output is that plus the link's noise, ready for a detector.

  Assumed SNR: the block does not measure the noise. None takes the link's SNR. A list gives one for each receive antenna.

  Carrier Noise Input: cnoise takes a variance for each observation, such as an interferer's, which adds to the noise. The ports before it must then be connected; without priors, feed mean and var from a Soft Mapper behind a Null Source.

file_format: 1
