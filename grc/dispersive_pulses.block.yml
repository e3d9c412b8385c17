id: dispersive_pulses
label: Pulses
category: '[Dispersive]/Modem'
flags: [show_id, python]

parameters:
- id: method
  label: Method
  dtype: enum
  default: joint
  options: [joint, linear, iterated, gaussian, spline, max-sinr, file]
  option_labels: [Joint optimisation, Linear optimisation, Iterated linear, Gaussian, Spline,
    Max-SINR transmit pulse, From a file]
- id: pulse_file
  label: File (.npz)
  dtype: file_open
  default: ''
  hide: ${ 'none' if method == 'file' else 'all' }
- id: symbol_period
  label: Period (samples)
  dtype: raw
  default: "'auto'"
  options: ["'auto'"]
  option_labels: [Automatic]
- id: pulse_length
  label: Length (samples)
  dtype: raw
  default: "'auto'"
  options: ["'auto'"]
  option_labels: [Automatic]
  hide: ${ 'all' if method == 'file' else 'none' }
- id: design_snr
  label: Design SNR (dB)
  dtype: raw
  default: "'auto'"
  options: ["'auto'", "'link'"]
  option_labels: [Automatic, The link's]
  hide: ${ 'none' if method in ('joint', 'max-sinr') else 'all' }
- id: relative_width
  label: Relative Width
  dtype: raw
  default: '1.0'
  options: ['1.0', "'best'"]
  option_labels: [Matched to the lattice, Best for the channel]
  hide: ${ 'none' if method in ('gaussian', 'spline') else 'all' }
- id: pairing
  label: Pair
  dtype: enum
  options: ['False', 'True']
  option_labels: [Orthogonalised, With its canonical dual]
  hide: ${ 'none' if method in ('gaussian', 'spline') else 'all' }
- id: spline_order
  label: Order
  dtype: int
  default: '3'
  hide: ${ 'none' if method == 'spline' else 'all' }
- id: round_count
  label: Rounds
  dtype: int
  default: '6'
  hide: ${ 'none' if method == 'iterated' else 'all' }

value: >-
  ${ dict(kind=str(method), period=symbol_period,
  **(dict(file=pulse_file) if method == 'file' else dict(length=pulse_length)),
  **(dict(design_snr_db=design_snr) if method in ('joint', 'max-sinr') else {}),
  **(dict(width=relative_width, dual=pairing == 'True') if method in ('gaussian', 'spline') else {}),
  **(dict(order=spline_order) if method == 'spline' else {}),
  **(dict(rounds=round_count) if method == 'iterated' else {})) }

asserts:
- ${ dispersive._grc.explain() }
- ${ symbol_period == 'auto' or symbol_period >= 2 }
- ${ method == 'file' or pulse_length == 'auto' or pulse_length >= (2 if symbol_period == 'auto' else symbol_period) }
- ${ method not in ('joint', 'max-sinr') or design_snr in ('auto', 'link') or -30 <= design_snr <= 100 }
- ${ method not in ('gaussian', 'spline') or relative_width == 'best' or 0.25 <= relative_width <= 4 }
- ${ method != 'spline' or 2 <= spline_order <= 8 }
- ${ method != 'iterated' or 1 <= round_count <= 64 }
- ${ method != 'file' or len(pulse_file) > 0 }

templates:
  imports: from gnuradio import dispersive
  var_make: |-
    self.${id} = ${id} = dict(
    % if method == 'file':
        kind='file', file=${pulse_file},
    % else:
        kind='${method}', length=${pulse_length},
    % endif
    % if method in ('joint', 'max-sinr'):
        design_snr_db=${design_snr},
    % elif method in ('gaussian', 'spline'):
        width=${relative_width}, dual=${pairing},
    % endif
    % if method == 'spline':
        order=${spline_order},
    % elif method == 'iterated':
        rounds=${round_count},
    % endif
        period=${symbol_period})

documentation: |-
  A pair of pulses in place of the cyclic prefix. Put this variable's name in a Link's Waveform field: the pulses are designed for that link's channel and FFT size. Designs are cached, so only the first start waits for them.

  Joint optimisation gives the least interference, for a one-tap detector. Max-SINR needs no guard, and gathers the interference into the band for IMLE or tree search.
  Period: from the FFT size to twice that. Automatic is the FFT size for Max-SINR, and otherwise adds an eighth or the channel's span, whichever is more.
  Length: 1 to 16 periods, given in samples. Automatic is 4 periods, or for Max-SINR all that reaches the receiver's window.
  Design SNR: a higher one leaves less interference and less signal. Automatic is 25 dB for Joint, and for Max-SINR the highest that keeps the pulse wide. Both ends must use the same.
  File: from `gr-dispersive pulse`, or your own arrays tx and rx with a Period.

file_format: 1
