id: dispersive_wiener_estimator
label: Wiener Estimator
category: '[Dispersive]/Estimators'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: dispersive.Link.load('tree-search-wiener')
- id: rank
  label: Rank per Path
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
- ${ not link.layout.is_data[0].any() }
- ${ rank == 'auto' or 1 <= rank <= 64 }

templates:
  imports: from gnuradio import dispersive
  make: dispersive.estimator(${link}, 'wiener', rank=${rank}, snr_db=${snr_db}, backend='${backend}')
  callbacks:
  - <%! from gnuradio.dispersive.tools.descriptors import live %>set_snr_db(${live(snr_db)})

documentation: |-
  Estimates each symbol's band of the channel matrix from the two nearest pilot symbols of its frame. The link's Pilots must be 'symbols'. Takes a Demodulator's observations without the window.

  Rank per Path: how many numbers describe a path between two pilot symbols. 'auto' takes the fewest that add under 2% to the error.
  Assumed SNR: the block does not measure the noise. None takes the link's SNR. A list gives one for each receive antenna.
  The error output is the power that the estimate's error adds to an observation. The noise output is that plus the assumed noise, ready for a detector.

file_format: 1
