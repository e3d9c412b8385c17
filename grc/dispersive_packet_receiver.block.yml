id: dispersive_packet_receiver
label: Packet Receiver
category: '[Dispersive]'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: dispersive.Link.load('mobile')
- id: sample_rate
  label: Sample Rate (Hz)
  dtype: real
  default: '0'
  hide: ${ 'none' if sample_rate else 'part' }
- id: link_rate
  label: Link's Rate (Hz)
  dtype: real
  default: '0'
  hide: ${ 'none' if link_rate else 'part' }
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
- id: real_audio
  label: Input Holds
  dtype: enum
  options: ['False', 'True']
  option_labels: [I and Q, Real audio]
  hide: ${ 'none' if invert == 'True' else 'all' }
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
  multiplicity: '${ dispersive._grc.ports(lambda: link.antennas[1]) }'

outputs:
- domain: message
  id: pdus
  optional: true
- domain: message
  id: symbols
  optional: true
  hide: ${ monitor == 'False' }

asserts:
- ${ dispersive._grc.explain() }
- ${ sample_rate >= 0 }
- ${ link_rate >= 0 }
- ${ 1 <= threads <= 64 }
- ${ 0 <= max_load <= 1 }
- ${ not max_load or sample_rate or link_rate or link.sample_rate }

templates:
  imports: from gnuradio import dispersive
  make: |-
    dispersive.packet_receiver(
        ${link}, monitor=${monitor}, sample_rate=(${sample_rate}) or None,
        link_rate=(${link_rate}) or None, offset_hz=${offset_hz}, invert=${invert},
        real_audio=${invert} and ${real_audio}, threads=${threads}, max_load=(${max_load}) or None)

documentation: |-
  Finds a Packet Transmitter's bursts at any gain, timing, carrier offset and DC offset, and sends a PDU for each payload that passes its CRC. It measures noise, delay spread and Doppler spread for each packet; the link's channel gives only their upper limits.

  Metadata: sequence, snr_db, carrier_offset and doppler_spread (cycles per sample), delay_spread (samples), iterations and position. With a sample rate also carrier_offset_hz, doppler_spread_hz and, from a radio's tags, rx_time. On a link with LDPC also mcs, the packet's rate, and best_mcs, the fastest that its channel would have carried.

  Antennas: there is an input for each of the link's receive antennas, up to four; in a Link's Changed Settings, write {'rx_antennas': 2}. They must share one clock and frequency, but may differ in gain, phase and noise. Tags are read from the first.

  Sample Rate: that of this block's input: any that holds the link's band. It is resampled to the link's own rate, or to Link's Rate if the link has none. At 0 it is the link's, or else that of the rx_rate tags, which is wrong behind a decimator. Positions count the input's samples.

  Centre Offset: where the link's 0 Hz lies in the input; for an SSB signal, the dial frequency. Mirrored Spectrum: I and Q are swapped, or it is the lower sideband. Real audio is mirrored within its band instead, so say what the Input Holds.

  A strong neighbour in the guard band is filtered out when it appears.

  Symbols Output: the equalised data cells of every packet, failed ones included. Connect it to a Constellation Sink of the type Complex Message.

  Threads: packets are decoded side by side; they and their order stay the same. Most Load: behind a live radio, set about 0.8. While the block takes more than this share of real time it spends less on each packet, so that the radio does not overflow. 0 sets no limit, as a file needs.

file_format: 1
