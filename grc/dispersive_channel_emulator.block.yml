id: dispersive_channel_emulator
label: Channel Emulator
category: '[Dispersive]/Channel'
flags: [python]

parameters:
- id: channel
  label: Channel or Link
  dtype: raw
  default: dispersive.Channel.build(taps=8, doppler=0.0005)
- id: snr_db
  label: SNR (dB)
  dtype: raw
  default: None
- id: signal_power
  label: Input Power
  dtype: real
  default: '1'
  hide: ${ 'all' if snr_db is None else 'part' }
- id: doppler
  label: Doppler (cycles/sample)
  dtype: raw
  default: None
  hide: ${ 'part' if doppler is None else 'none' }
- id: carrier_offset
  label: Carrier Offset (cycles/sample)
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
  dtype: int
  default: '1'
  hide: part
- id: rx_antennas
  label: Receive Antennas
  dtype: int
  default: '1'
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
  multiplicity: ${ tx_antennas }

outputs:
- label: out
  dtype: complex
  multiplicity: ${ rx_antennas }
- label: taps
  dtype: complex
  vlen: ${ getattr(channel, 'channel', channel).taps * tx_antennas * rx_antennas }
  hide: ${ taps_output != 'True' }

asserts:
- ${ isinstance(channel, (dispersive.Channel, dispersive.Link)) }
- ${ snr_db is None or -30 <= snr_db <= 100 or snr_db == float('inf') }
- ${ signal_power > 0 }
- ${ doppler is None or 0 <= doppler <= 0.25 }
- ${ -0.5 <= carrier_offset <= 0.5 }
- ${ seed >= 0 }
- ${ 1 <= tx_antennas <= 8 and 1 <= rx_antennas <= 8 }

templates:
  imports: from gnuradio import dispersive
  make: |-
    dispersive.channel_emulator(
        ${channel}, ${snr_db}, doppler=${doppler}, carrier_offset=${carrier_offset}, seed=${seed},
        tx_antennas=${tx_antennas}, rx_antennas=${rx_antennas}, taps_output=${taps_output},
        signal_power=${signal_power}, backend='${backend}')
  callbacks:
  - set_snr_db(${snr_db})
  - set_doppler(${doppler})
  - set_carrier_offset(${carrier_offset})
  - set_channel(${channel})

documentation: |-
  A fading channel with a mean power gain of 1. SNR, Doppler and carrier offset can follow sliders, and so can the Doppler of a Channel variable.

  Channel or Link: the name of a Channel or Link variable.
  SNR: None adds no noise at all. The noise variance is Input Power times 10^(-SNR/10).
  Doppler: None keeps the channel's. A number scales all paths so that the highest is this.
  Antennas: every pair fades on its own.
  True Taps Output: a vector (receive antenna, transmit antenna, tap) for each sample.

  As many samples come out as go in. Fractional delays below 15 samples make samples and tags up to 15 samples late (channel.latency).

file_format: 1
