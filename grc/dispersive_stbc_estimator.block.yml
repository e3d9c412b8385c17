id: dispersive_stbc_estimator
label: Space-Time Estimator
category: '[Dispersive]/Estimators'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: dispersive.Link.load('stbc-estimated')
- id: functions
  label: Functions per Tap
  dtype: raw
  default: "'auto'"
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
- label: error
  dtype: float
  optional: true

asserts:
- "${ dispersive._grc.explain(lambda: dispersive._grc.assumed_noise(link, snr_db)) }"
- ${ link.precoder.kind == 'space-time' }
- ${ link.layout.pilots.any() }
- ${ functions == 'auto' or 1 <= functions <= 64 }

templates:
  imports: from gnuradio import dispersive
  make: dispersive.estimator(${link}, 'stbc-bem', functions=${functions}, snr_db=${snr_db}, backend='${backend}')
  callbacks:
  - <%! from gnuradio.dispersive.tools.descriptors import live %>set_snr_db(${live(snr_db)})

documentation: |-
  Estimates the taps between all antennas of a space-time link, over each codeword. Takes a Demodulator's observations. Connect both mean and var to a Soft Mapper to use the data as further pilots.

  Functions per Tap: 'auto' takes enough for the link's Doppler and SNR.
  The error output is the power that the estimate's error adds to an observation. The noise output is that plus the link's noise, ready for a detector.

  Assumed SNR: the block does not measure the noise. None takes the link's SNR.

file_format: 1
