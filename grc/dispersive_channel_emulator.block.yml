id: dispersive_channel_emulator
label: Channel Emulator
category: '[Dispersive]/Channel'
flags: [python]

parameters:
- id: channel
  label: Channel
  dtype: raw
  default: dispersive.Channel.build(taps=8, doppler=0.0005)
- id: snr_db
  label: SNR (dB)
  dtype: raw
  default: None
- id: signal_power
  label: Input Power
  dtype: raw
  default: "'auto'"
  options: ["'auto'"]
  option_labels: [Measured]
  hide: ${ 'all' if snr_db is None else 'part' }
- id: doppler
  label: Doppler
  dtype: raw
  default: None
  hide: ${ 'part' if doppler is None else 'none' }
- id: doppler_unit
  label: Doppler Unit
  dtype: enum
  options: [doppler, doppler_hz, doppler_spacings, speed_kmh]
  option_labels: [Cycles per sample, Hz, Carrier spacings, km/h]
  hide: ${ 'part' if doppler is None else 'none' }
- id: fft_size
  label: FFT Size
  dtype: raw
  default: None
  options: [None]
  option_labels: [The link's]
  hide: ${ 'part' if doppler_unit == 'doppler_spacings' else 'all' }
- id: carrier_hz
  label: Carrier (Hz)
  dtype: real
  default: 2.4e9
  hide: ${ 'none' if doppler_unit == 'speed_kmh' else 'all' }
- id: wave_speed
  label: Wave Speed (m/s)
  dtype: real
  default: '299792458'
  hide: ${ 'part' if doppler_unit == 'speed_kmh' else 'all' }
- id: rate
  label: Sample Rate (Hz)
  dtype: raw
  default: samp_rate
  hide: part
- id: carrier_offset
  label: Offset (/sample)
  dtype: real
  default: '0'
  hide: ${ 'none' if carrier_offset else 'part' }
- id: seed
  label: Seed
  dtype: int
  default: '1'
  hide: part
- id: tx_antennas
  label: Transmit Antennas
  dtype: raw
  default: "'auto'"
  options: ["'auto'"]
  option_labels: ["The link's, or 1"]
  hide: part
- id: rx_antennas
  label: Receive Antennas
  dtype: raw
  default: "'auto'"
  options: ["'auto'"]
  option_labels: ["The link's, or 1"]
  hide: part
- id: taps_output
  label: True Taps Output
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
- label: in
  dtype: complex
  multiplicity: "${ dispersive._grc.ports(lambda: dispersive._grc.antennas(channel, tx_antennas, 0)) }"

outputs:
- label: out
  dtype: complex
  multiplicity: "${ dispersive._grc.ports(lambda: dispersive._grc.antennas(channel, rx_antennas, 1)) }"
- label: taps
  dtype: complex
  vlen: >-
    ${ getattr(channel, 'channel', channel).taps * dispersive._grc.antennas(channel, tx_antennas, 0)
    * dispersive._grc.antennas(channel, rx_antennas, 1) }
  hide: ${ taps_output != 'True' }

asserts:
- >-
  ${ dispersive._grc.explain(lambda: dispersive._grc.check_emulator(channel, tx_antennas,
  rx_antennas, dict(sample_rate=rate, carriers=fft_size, carrier_hz=carrier_hz,
  wave_speed=wave_speed, **{doppler_unit: doppler}), snr_db=snr_db, signal_power=signal_power,
  taps_output=taps_output == 'True')) }
- ${ dispersive._grc.show_channel('channel') }
- ${ -0.5 <= carrier_offset <= 0.5 }
- ${ seed >= 0 }

templates:
  imports: |-
    <%
    import contextlib
    with contextlib.suppress(ImportError):
        from gnuradio.dispersive.tools.descriptors import if_omitted
        if_omitted(signal_power='1', rate='None', tx_antennas='1', rx_antennas='1')
    %>from gnuradio import dispersive
  make: |-
    dispersive.channel_emulator(
        ${channel}, ${snr_db}, ${doppler_unit}=${doppler}, sample_rate=${rate},
    % if doppler_unit == 'doppler_spacings':
        carriers=${fft_size},
    % elif doppler_unit == 'speed_kmh':
        carrier_hz=${carrier_hz}, wave_speed=${wave_speed},
    % endif
        carrier_offset=${carrier_offset}, seed=${seed},
        tx_antennas=${None if tx_antennas() == 'auto' else tx_antennas},
        rx_antennas=${None if rx_antennas() == 'auto' else rx_antennas},
        taps_output=${taps_output}, signal_power=${signal_power}, backend='${backend}')
  callbacks:
  - <%! from gnuradio.dispersive.tools.descriptors import live %>set_snr_db(${live(snr_db)})
  - <%! from gnuradio.dispersive.tools.descriptors import live %>set_signal_power(${live(signal_power)})
  - <%! from gnuradio.dispersive.tools.descriptors import live %>set_${doppler_unit}(${live(doppler)})
  - <%! from gnuradio.dispersive.tools.descriptors import live %>set_carrier_hz(${live(carrier_hz)})
  - <%! from gnuradio.dispersive.tools.descriptors import live %>set_carrier_offset(${live(carrier_offset)})
  - <%! from gnuradio.dispersive.tools.descriptors import live %>set_channel(${live(channel)})

documentation: |-
  A fading channel with a mean power gain of 1. SNR, input power, Doppler, carrier and carrier offset can follow sliders, and so can the Doppler of a Channel variable.

  Channel: the name of a Link, Channel, Moving Channel or Measured Channel variable.
  SNR: None adds no noise at all. The noise variance is Input Power times 10^(-SNR/10).
  Input Power: Measured is the mean so far, without the silence between bursts. No noise is added before the first signal. A number fixes the noise.
  Doppler: None keeps the channel's. A number scales all paths so that the highest is this.
  Offset: of the carrier, in cycles per sample.
  Sample Rate: must agree with the link's and the channel's. None takes theirs.
  Antennas: every pair fades on its own, unless the channel correlates them.
  True Taps Output: a vector (receive antenna, transmit antenna, tap) for each sample.

  As many samples come out as go in. Fractional delays below 15 samples make samples and tags up to 15 samples late (channel.latency). A wideband channel changes the rate, and tags stay with their samples.

file_format: 1
