id: dispersive_link
label: Link
category: '[Dispersive]'
flags: [show_id, python]

parameters:
- id: channel_spec
  label: Channel
  dtype: raw
  default: "{'taps': 8, 'doppler': 0.0006}"
  hide: part
- id: rate
  label: Sample Rate (Hz)
  dtype: raw
  default: None
  hide: ${ 'part' if rate is None else 'none' }
- id: design_snr
  label: Design SNR (dB)
  dtype: real
  default: '20'
- id: precoding
  label: Precoder
  dtype: enum
  options: [none, single-carrier, space-time]
  option_labels: [None (multicarrier), Single carrier, Space-time code]
- id: fft_size
  label: FFT Size
  dtype: int
  default: '256'
  hide: ${ 'all' if precoding == 'space-time' else 'none' }
- id: guards
  label: Guard Carriers per Edge
  dtype: raw
  default: '0'
  hide: ${ 'all' if precoding == 'space-time' else 'part' }
- id: dc
  label: DC Carrier
  dtype: enum
  options: ['False', 'True']
  option_labels: [Used, Empty]
  hide: ${ 'part' if precoding == 'none' else 'all' }
- id: pulse_pair
  label: Waveform
  dtype: raw
  default: "'cp-ofdm'"
  options: ["'cp-ofdm'", "'zp-ofdm'", "'joint'", "'max-sinr'"]
  option_labels: [CP-OFDM, ZP-OFDM, Jointly optimised pulses, Max-SINR pulse]
  hide: ${ 'none' if precoding == 'none' else 'all' }
- id: tx_antennas
  label: Transmit Antennas
  dtype: enum
  options: ['2', '3']
  option_labels: [2 (rate 1), 3 (rate 1/2)]
  hide: ${ 'none' if precoding == 'space-time' else 'all' }
- id: rx_antennas
  label: Receive Antennas
  dtype: int
  default: '1'
  hide: ${ 'none' if precoding == 'space-time' else 'all' }
- id: doppler_bins
  label: Doppler Bins (P)
  dtype: raw
  default: "'auto'"
  hide: ${ 'part' if precoding == 'space-time' else 'all' }
- id: subblock_cells
  label: Subblock Cells (K)
  dtype: raw
  default: "'auto'"
  hide: ${ 'part' if precoding == 'space-time' else 'all' }
- id: doppler_guard
  label: Doppler Guard (Q, bins)
  dtype: raw
  default: "'auto'"
  hide: ${ 'part' if precoding == 'space-time' else 'all' }
- id: code_vectors
  label: Code Vectors
  dtype: enum
  options: [hadamard, time-division, frequency-division]
  option_labels: [Hadamard, Time division, Frequency division]
  hide: ${ 'part' if precoding == 'space-time' else 'all' }
- id: pilot_layout
  label: Pilots
  dtype: raw
  default: "'auto'"
  options: ["'auto'", "'comb'", "'clusters'", "'symbols'", "'none'"]
  option_labels: [Automatic, Comb, Clusters, Whole symbols, None]
  hide: part
- id: mapping
  label: Constellation
  dtype: enum
  default: qpsk
  options: [bpsk, qpsk, 8psk, 16qam, 64qam]
  option_labels: [BPSK, QPSK, 8-PSK, 16-QAM, 64-QAM]
- id: generators
  label: Code (octal)
  dtype: raw
  default: '[7, 5]'
  options: ['[7, 5]', '[171, 133]', '[133, 171, 165]', '[]']
  option_labels: ['Rate 1/2, K=3', 'Rate 1/2, K=7', 'Rate 1/3, K=7', None]
- id: frame_symbols
  label: Symbols per Frame
  dtype: int
  default: '32'
  hide: part
- id: estimation
  label: Estimator
  category: Receiver
  dtype: raw
  default: "'auto'"
  options: ["'auto'", "'kl'", "'bem'", "'wiener'", "'known'"]
  option_labels: [Automatic, Karhunen-Loeve, BEM, Wiener (needs whole pilot symbols), Known channel (a bound)]
  hide: ${ 'none' if precoding == 'none' else 'all' }
- id: precoded_estimation
  label: Estimator
  category: Receiver
  dtype: raw
  default: "'auto'"
  options: ["'auto'", "'known'"]
  option_labels: [BEM, Known channel (a bound)]
  hide: ${ 'all' if precoding == 'none' else 'none' }
- id: detection
  label: Detector
  category: Receiver
  dtype: raw
  default: "'auto'"
  options: ["'auto'", "'one-tap'", "'lmmse'", "'block-turbo'", "'sie'", "'imle'", "'tree-search'"]
  option_labels: [Automatic, One tap, Linear MMSE, Block turbo, Serial iterative, IMLE, Tree search]
  hide: ${ 'none' if precoding == 'none' else 'all' }
- id: sc_detection
  label: Detector
  category: Receiver
  dtype: raw
  default: "'sc-turbo'"
  options: ["'sc-turbo'", "'sc-iterative'"]
  option_labels: [Block turbo, Iterative]
  hide: ${ 'none' if precoding == 'single-carrier' else 'all' }
- id: stbc_detection
  label: Detector
  category: Receiver
  dtype: raw
  default: "'stbc-lmmse'"
  options: ["'stbc-lmmse'", "'stbc-fft'"]
  option_labels: [Linear MMSE, FFT (block fading only)]
  hide: ${ 'none' if precoding == 'space-time' else 'all' }
- id: rounds
  label: Iterations
  category: Receiver
  dtype: int
  default: '3'
- id: band_radius
  label: Band Radius (carriers)
  category: Receiver
  dtype: raw
  default: "'auto'"
  hide: ${ 'all' if precoding == 'space-time' else 'part' }
- id: taper
  label: Window
  category: Receiver
  dtype: enum
  options: [auto, mild-soe, mbae-soe, max-sinr, none]
  option_labels: [Automatic, Mild SOE, MBAE-SOE, Max-SINR, None]
  hide: ${ 'all' if precoding == 'space-time' else 'part' }
- id: decoding
  label: Decoder
  category: Receiver
  dtype: enum
  options: [log-map, max-log]
  option_labels: [Log-MAP, Max-log]
  hide: ${ 'part' if generators else 'all' }
- id: more
  label: More Settings
  category: Receiver
  dtype: raw
  default: '{}'
  hide: ${ 'none' if more else 'part' }

value: >-
  ${ dispersive.Link(**dict(channel=channel_spec, sample_rate=rate, snr_db=design_snr,
  precoder=precoding, pilots=pilot_layout, constellation=mapping, code=generators,
  symbols=frame_symbols, iterations=rounds, decoder=decoding)
  | (dict(dc_null=dc == 'True', waveform=pulse_pair, estimator=estimation, detector=detection)
  if precoding == 'none' else dict(estimator=precoded_estimation,
  detector=sc_detection if precoding == 'single-carrier' else stbc_detection))
  | (dict(carriers=fft_size, guard_carriers=guards, radius=band_radius, window=taper)
  if precoding != 'space-time' else dict(precoder=dict(kind='space-time',
  tx_antennas=int(tx_antennas), rx_antennas=rx_antennas, doppler_bins=doppler_bins,
  subblock_cells=subblock_cells, doppler_guard=doppler_guard, code_vectors=code_vectors)))
  | more) }

asserts:
- ${ 2 <= fft_size <= 32768 }
- ${ 1 <= rx_antennas <= 8 }
- ${ doppler_bins == 'auto' or 1 <= doppler_bins <= 1024 }
- ${ 1 <= frame_symbols <= 4096 }
- ${ 1 <= rounds <= 64 }
- ${ -30 <= design_snr <= 100 }

templates:
  imports: from gnuradio import dispersive
  var_make: |-
    self.${id} = ${id} = dispersive.Link(**dict(
        channel=${channel_spec}, sample_rate=${rate}, snr_db=${design_snr},
    % if precoding == 'none':
        dc_null=${dc}, waveform=${pulse_pair}, estimator=${estimation}, detector=${detection},
    % else:
        estimator=${precoded_estimation},
        detector=${sc_detection if precoding == 'single-carrier' else stbc_detection},
    % endif
    % if precoding != 'space-time':
        precoder='${precoding}', carriers=${fft_size}, guard_carriers=${guards},
        radius=${band_radius}, window='${taper}',
    % else:
        precoder=dict(kind='space-time', tx_antennas=${tx_antennas}, rx_antennas=${rx_antennas},
            doppler_bins=${doppler_bins}, subblock_cells=${subblock_cells},
            doppler_guard=${doppler_guard}, code_vectors='${code_vectors}'),
    % endif
        pilots=${pilot_layout}, constellation='${mapping}', code=${generators}, symbols=${frame_symbols},
        iterations=${rounds}, decoder='${decoding}') | ${more})

documentation: |-
  One description for both ends of a link. Give this variable's name to each block's Link field.

  Channel: a Channel variable, a profile's name such as 'eva', or a table. A receiver is designed for these delays and this Doppler.
  Sample Rate: needed if the channel is given in seconds or hertz.
  Waveform: also takes a Pulses variable.
  Pilots, Estimator, Detector: also take a table with settings, such as {'kind': 'comb', 'spacing': 8}.
  More Settings: any setting of a link file, as a table. It overrides the fields above.

file_format: 1
