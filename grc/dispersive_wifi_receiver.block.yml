id: dispersive_wifi_receiver
label: 802.11a/g/p Receiver
category: '[Dispersive]'
flags: [python]

parameters:
- id: bandwidth
  label: Bandwidth (Hz)
  dtype: real
  default: 10e6
  options: [5e6, 10e6, 20e6]
  option_labels: [5 MHz, 10 MHz (p), '20 MHz (a, g)']
- id: frequency
  label: Frequency (Hz)
  dtype: real
  default: 5.89e9
- id: rx_antennas
  label: Antennas
  dtype: int
  default: '1'
  hide: part
- id: estimator
  label: Channel Estimate
  dtype: enum
  options: [tracker, preamble]
  option_labels: [Tracked, Preamble alone]
- id: iterations
  label: Iterations
  dtype: int
  default: '3'
  hide: ${ 'part' if estimator == 'tracker' else 'all' }
- id: sample_rate
  label: Sample Rate (Hz)
  dtype: real
  default: '0'
  hide: ${ 'none' if sample_rate else 'part' }
- id: offset_hz
  label: Centre Offset (Hz)
  dtype: real
  default: '0'
  hide: ${ 'none' if offset_hz else 'part' }
- id: invert
  label: Mirrored Spectrum
  dtype: enum
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'none' if invert == 'True' else 'part' }
- id: clock_ppm
  label: Clock Error (ppm)
  dtype: real
  default: '0'
  hide: ${ 'none' if clock_ppm else 'part' }
- id: monitor
  label: Symbols Output
  dtype: enum
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: threads
  label: Threads
  dtype: int
  default: '1'
  hide: ${ 'none' if threads != 1 else 'part' }
- id: max_load
  label: Most Load
  dtype: real
  default: '0'
  hide: ${ 'none' if max_load else 'part' }

inputs:
- label: in
  dtype: complex
  multiplicity: '${ dispersive._grc.ports(lambda: dispersive.packet.Wifi(10e6, rx_antennas).rx_antennas) }'

outputs:
- domain: message
  id: pdus
  optional: true
- domain: message
  id: symbols
  optional: true
  hide: ${ monitor == 'False' }

asserts:
- >-
  ${ dispersive._grc.explain(lambda: dispersive._grc.check_wifi(bandwidth, rx_antennas, iterations,
  sample_rate, offset_hz)) }
- ${ frequency >= 0 }
- ${ 0 <= clock_ppm <= 3000 }
- ${ 1 <= threads <= 64 }
- ${ 0 <= max_load <= 1 }

templates:
  imports: from gnuradio import dispersive
  make: |-
    dispersive.wifi_receiver(
        ${bandwidth}, ${frequency}, ${rx_antennas}, estimator='${estimator}', iterations=${iterations},
        monitor=${monitor}, sample_rate=(${sample_rate}) or None, offset_hz=${offset_hz},
        invert=${invert}, clock_ppm=${clock_ppm},
        threads=${threads}, max_load=(${max_load}) or None)
  callbacks:
  - <%! from gnuradio.dispersive.tools.descriptors import live %>set_frequency(${live(frequency)})

documentation: |-
  Finds the frames of IEEE 802.11a, g (OFDM) and p at any rate, gain, carrier offset and DC offset, and follows the channel through each one. It sends a PDU for each frame whose FCS passes: the MAC frame without the FCS.

  The PDUs are those of gr-ieee802-11, so its MAC parser and the Wireshark connector can follow. Metadata: frame bytes, encoding, snr (dB), nominal frequency and frequency offset (Hz), csi and dlt; also mcs, position, iterations and, from a radio's tags, rx_time.

  Frequency: only passed on, as the nominal frequency.
  Antennas: up to four, with one clock and frequency. Tags are read from the first.
  Channel Estimate: Preamble alone is the conventional receiver, for comparison.
  Iterations: of tracker and decoder, for a frame whose FCS fails.
  Sample Rate: that of the input, if it is not the bandwidth. Centre Offset: where the channel's centre lies in the input.
  Clock Error: if not 0, each frame's sample clock is measured within this limit, and resampled. The standard's 40 ppm need none.
  Symbols Output: the equalised data cells of every frame, failed ones included. Connect it to a Constellation Sink of the type Complex Message.

  Threads: packets are decoded side by side; they and their order stay the same. Most Load: behind a live radio, set about 0.8. While the block takes more than this share of real time it spends less on each packet, so that the radio does not overflow. 0 sets no limit, as a file needs.

file_format: 1
