id: dispersive_link
label: Link
category: '[Dispersive]'
flags: [show_id, python]

parameters:
- id: channel_spec
  label: Channel
  dtype: raw
  default: "{'taps': 8, 'doppler': 0.0006}"
- id: rate
  label: Sample Rate (Hz)
  dtype: raw
  default: samp_rate
  hide: ${ 'part' if rate is None else 'none' }
- id: design_snr
  label: Design SNR (dB)
  dtype: real
  default: '20'
- id: precoding
  label: Precoder
  dtype: enum
  options: [none, single-carrier, otfs, afdm, space-time]
  option_labels: [None (multicarrier), Single carrier, OTFS, AFDM, Space-time code]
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
- id: antennas
  label: Receive Antennas
  dtype: raw
  default: "'auto'"
  options: ["'auto'", '1', '2', '3', '4']
  option_labels: [Automatic, '1', '2', '3', '4']
  hide: ${ 'all' if precoding == 'space-time' else 'part' if antennas == 'auto' else 'none' }
- id: doppler_bins
  label: Doppler Bins (P)
  dtype: raw
  default: "'auto'"
  hide: ${ 'part' if precoding == 'space-time' else 'all' }
- id: otfs_bins
  label: Doppler Bins
  dtype: raw
  default: "'auto'"
  hide: ${ 'none' if precoding == 'otfs' else 'all' }
- id: chirp_c1
  label: Chirp Rate c1
  dtype: raw
  default: "'auto'"
  hide: ${ 'part' if precoding == 'afdm' else 'all' }
- id: chirp_c2
  label: Chirp Rate c2
  dtype: raw
  default: "'auto'"
  hide: ${ 'part' if precoding == 'afdm' else 'all' }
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
  options: ["'auto'", "'comb'", "'clusters'", "'symbols'", "'embedded'", "'none'"]
  option_labels: [Automatic, Comb, Clusters, Whole symbols, Embedded (needs a spreading precoder), None]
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
  options: ['[7, 5]', '[171, 133]', '[133, 171, 165]', "'ldpc'", '[]', "'own'"]
  option_labels: ['Rate 1/2, K=3', 'Rate 1/2, K=7', 'Rate 1/3, K=7', LDPC (5G NR), None, Own function]
- id: own_code
  label: Own Code
  dtype: raw
  default: "'module:name'"
  hide: ${ 'none' if generators == 'own' else 'all' }
- id: puncturing
  label: Punctured to Rate
  dtype: enum
  options: [none, 2/3, 3/4, 5/6, 7/8]
  option_labels: [Not punctured, 2/3, 3/4, 5/6, 7/8]
  hide: ${ 'all' if not generators or generators in ('own', 'ldpc') else 'part' if puncturing == 'none' else 'none' }
- id: ldpc_rate
  label: Code Rate
  dtype: raw
  default: "'1/2'"
  options: ["'1/5'", "'1/4'", "'1/3'", "'1/2'", "'2/3'", "'3/4'", "'5/6'", "'8/9'"]
  option_labels: [1/5, 1/4, 1/3, 1/2, 2/3, 3/4, 5/6, 8/9]
  hide: ${ 'none' if generators == 'ldpc' else 'all' }
- id: frame_symbols
  label: Symbols per Frame
  dtype: int
  default: '32'
  hide: part
- id: peak
  label: Peak Limit (dB)
  dtype: raw
  default: None
  hide: ${ 'all' if precoding == 'space-time' else 'part' if peak is None else 'none' }
- id: centre
  label: Audio Centre (Hz)
  dtype: raw
  default: None
  hide: ${ 'all' if precoding == 'space-time' else 'part' if centre is None else 'none' }
- id: sound_speed
  label: Wave Speed (m/s)
  dtype: raw
  default: None
  hide: ${ 'all' if precoding == 'space-time' else 'part' if sound_speed is None else 'none' }
- id: clock
  label: Clock Error (ppm)
  category: Receiver
  dtype: real
  default: '0'
  hide: ${ 'all' if precoding == 'space-time' else 'none' if clock else 'part' }
- id: estimation
  label: Estimator
  category: Receiver
  dtype: raw
  default: "'auto'"
  options: ["'auto'", "'kl'", "'bem'", "'wiener'", "'known'", "'own'"]
  option_labels: [Automatic, Karhunen-Loeve, BEM, Wiener (needs whole pilot symbols), Known channel (a bound), Own function]
  hide: ${ 'none' if precoding == 'none' else 'all' }
- id: precoded_estimation
  label: Estimator
  category: Receiver
  dtype: raw
  default: "'auto'"
  options: ["'auto'", "'spread-kl'", "'known'", "'own'"]
  option_labels: [Automatic, Karhunen-Loeve (not for space-time), Known channel (a bound), Own function]
  hide: ${ 'all' if precoding == 'none' else 'none' }
- id: own_estimator
  label: Own Estimator
  category: Receiver
  dtype: raw
  default: "'module:name'"
  hide: ${ 'none' if (estimation if precoding == 'none' else precoded_estimation) == 'own' else 'all' }
- id: detection
  label: Detector
  category: Receiver
  dtype: raw
  default: "'auto'"
  options: ["'auto'", "'one-tap'", "'lmmse'", "'block-turbo'", "'sie'", "'imle'", "'tree-search'", "'own'"]
  option_labels: [Automatic, One tap, Linear MMSE, Block turbo, Serial iterative, IMLE, Tree search, Own function]
  hide: ${ 'none' if precoding == 'none' else 'all' }
- id: sc_detection
  label: Detector
  category: Receiver
  dtype: raw
  default: "'sc-turbo'"
  options: ["'sc-turbo'", "'sc-iterative'", "'ep'", "'own'"]
  option_labels: [Block turbo, Iterative, Expectation propagation, Own function]
  hide: ${ 'none' if precoding == 'single-carrier' else 'all' }
- id: spread_detection
  label: Detector
  category: Receiver
  dtype: raw
  default: "'ep'"
  options: ["'ep'", "'own'"]
  option_labels: [Expectation propagation, Own function]
  hide: ${ 'none' if precoding in ('otfs', 'afdm') else 'all' }
- id: stbc_detection
  label: Detector
  category: Receiver
  dtype: raw
  default: "'stbc-lmmse'"
  options: ["'stbc-lmmse'", "'stbc-fft'", "'own'"]
  option_labels: [Linear MMSE, FFT (block fading only), Own function]
  hide: ${ 'none' if precoding == 'space-time' else 'all' }
- id: own_detector
  label: Own Detector
  category: Receiver
  dtype: raw
  default: "'module:name'"
  hide: >-
    ${ 'none' if (detection if precoding == 'none' else sc_detection
    if precoding == 'single-carrier' else stbc_detection if precoding == 'space-time'
    else spread_detection) == 'own' else 'all' }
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
  hide: ${ 'part' if generators and generators != 'ldpc' else 'all' }
- id: ldpc_rounds
  label: LDPC Iterations
  category: Receiver
  dtype: int
  default: '10'
  hide: ${ 'part' if generators == 'ldpc' else 'all' }
- id: more
  label: More Settings
  category: Receiver
  dtype: raw
  default: '{}'
  hide: ${ 'none' if more else 'part' }

value: >-
  ${ dispersive._grc.attempt(id, dispersive.Link,
  dict(channel=channel_spec, sample_rate=rate, snr_db=design_snr, precoder=precoding,
  pilots=pilot_layout, constellation=mapping, symbols=frame_symbols, iterations=rounds,
  decoder=decoding),
  dict(code=own_code if generators == 'own'
  else dict(kind='ldpc', rate=ldpc_rate, iterations=ldpc_rounds) if generators == 'ldpc'
  else dict(kind='convolutional', generators=generators, rate=str(puncturing))
  if generators and puncturing != 'none' else generators),
  dict(estimator=own_estimator if (estimator := estimation if precoding == 'none'
  else precoded_estimation) == 'own' else estimator),
  dict(detector=own_detector if (detector := detection if precoding == 'none' else sc_detection
  if precoding == 'single-carrier' else stbc_detection if precoding == 'space-time'
  else spread_detection) == 'own' else detector),
  dict(precoder=dict(kind='otfs', doppler_bins=otfs_bins)) if precoding == 'otfs' else {},
  dict(precoder=dict(kind='afdm', c1=chirp_c1, c2=chirp_c2)) if precoding == 'afdm' else {},
  dict(dc_null=dc == 'True', waveform=pulse_pair) if precoding == 'none' else {},
  dict(carriers=fft_size, guard_carriers=guards, radius=band_radius, window=taper,
  rx_antennas=antennas, peak_db=peak, clock_ppm=clock, centre_hz=centre,
  wave_speed=sound_speed) if precoding != 'space-time' else dict(precoder=dict(kind='space-time',
  tx_antennas=int(tx_antennas), rx_antennas=rx_antennas, doppler_bins=doppler_bins,
  subblock_cells=subblock_cells, doppler_guard=doppler_guard, code_vectors=code_vectors)),
  more) }

asserts:
- ${ dispersive._grc.explain() }
- ${ dispersive._grc.show_channel('channel_spec') }

templates:
  imports: |-
    <%
    import contextlib
    with contextlib.suppress(ImportError):
        from gnuradio.dispersive.tools.descriptors import if_omitted
        if_omitted(rate='None')
    %>from gnuradio import dispersive
  var_make: |-
    <%
    estimator = estimation if precoding == 'none' else precoded_estimation
    detector = {'none': detection, 'single-carrier': sc_detection, 'space-time': stbc_detection}.get(
        str(precoding), spread_detection)
    %>\
    self.${id} = ${id} = dispersive.Link(**dict(
        channel=${channel_spec}, sample_rate=${rate}, snr_db=${design_snr},
    % if precoding == 'none':
        dc_null=${dc}, waveform=${pulse_pair},
    % endif
        estimator=${own_estimator if estimator() == 'own' else estimator},
        detector=${own_detector if detector() == 'own' else detector},
    % if generators() == 'own':
        code=${own_code},
    % elif generators() == 'ldpc':
        code={'kind': 'ldpc', 'rate': ${ldpc_rate}, 'iterations': ${ldpc_rounds}},
    % elif generators() and puncturing != 'none':
        code={'kind': 'convolutional', 'generators': ${generators}, 'rate': '${puncturing}'},
    % else:
        code=${generators},
    % endif
    % if precoding != 'space-time':
    % if precoding == 'otfs':
        precoder=dict(kind='otfs', doppler_bins=${otfs_bins}),
    % elif precoding == 'afdm':
        precoder=dict(kind='afdm', c1=${chirp_c1}, c2=${chirp_c2}),
    % else:
        precoder='${precoding}',
    % endif
        carriers=${fft_size}, guard_carriers=${guards},
        radius=${band_radius}, window='${taper}',
    % if antennas() != 'auto':
        rx_antennas=${antennas},
    % endif
    % if peak() is not None:
        peak_db=${peak},
    % endif
    % if str(clock) != '0':
        clock_ppm=${clock},
    % endif
    % if centre() is not None:
        centre_hz=${centre},
    % endif
    % if sound_speed() is not None:
        wave_speed=${sound_speed},
    % endif
    % else:
        precoder=dict(kind='space-time', tx_antennas=${tx_antennas}, rx_antennas=${rx_antennas},
            doppler_bins=${doppler_bins}, subblock_cells=${subblock_cells},
            doppler_guard=${doppler_guard}, code_vectors='${code_vectors}'),
    % endif
        pilots=${pilot_layout}, constellation='${mapping}', symbols=${frame_symbols},
        iterations=${rounds}, decoder='${decoding}') | ${more})
    ## Stock blocks' callbacks find `link.x` only as a global. Hier blocks would share it.
    % if not str(id._param.parent_flowgraph.get_option('generate_options')).startswith('hb'):
    globals()['${id}'] = ${id}
    % endif

documentation: |-
  One description for both ends of a link. Give this variable's name to each block's Link field.

  Channel: a Channel variable, a profile's name such as 'eva', or a table. A receiver is designed for these delays and this Doppler.
  Sample Rate: needed if the channel is given in seconds or hertz, and a Channel variable must then have the same. Otherwise it may be None.
  Doppler Bins: OTFS spreads over this many symbols, which must divide the frame's; 'auto' is the whole frame.
  Chirp Rates: AFDM's c1 is a multiple of 1 / (2 cells). 'auto' derives it from the channel's Doppler.
  Punctured to Rate: for the two codes of rate 1/2. For a pattern of your own, type a table into Code.
  Code Rate: of the LDPC code, any fraction from 1/20 to 8/9. LDPC Iterations are the decoder's own, in each of the receiver's Iterations.
  Peak Limit: the Packet Transmitter limits each burst's envelope to this much over its mean, from 4 to 20 dB. None sends it as it is.
  Clock Error: the Packet Receiver measures an error of the sample clock up to this, and resamples it away. With 0 it allows for 50 ppm.
  Audio Centre: where the link's 0 Hz lies in a Packet Receiver's input that has another sample rate. With a Wave Speed, each packet reports the speed of approach.
  Own function: a function, say of a Python Module block, or its name as 'module:name'.
  Waveform: also takes a Pulses variable.
  Pilots, Estimator, Detector: also take a table with settings, such as {'kind': 'comb', 'spacing': 8}.
  More Settings: any setting of a link file, as a table. It overrides the fields above.

file_format: 1
