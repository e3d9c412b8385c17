id: dispersive_ofdm_rx
label: OFDM Receiver (Drop-in)
category: '[Dispersive]'
flags: [python]

parameters:
- id: fft_len
  label: FFT Length
  dtype: int
  default: '64'
- id: cp_len
  label: Prefix (samples)
  dtype: int
  default: '16'
- id: packet_len_key
  label: Length Tag Key
  dtype: string
  default: length
- id: header_mod
  label: Header Modulation
  dtype: enum
  options: ['"BPSK"', '"QPSK"']
  option_labels: [BPSK, QPSK]
  option_attributes:
    bps: ['1', '2']
- id: payload_mod
  label: Payload Modulation
  dtype: enum
  options: ['"BPSK"', '"QPSK"', '"8-PSK"']
  option_labels: [BPSK, QPSK, 8-PSK]
  option_attributes:
    bps: ['1', '2', '3']
- id: scramble_bits
  label: Scramble Bits
  dtype: enum
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
- id: occupied_carriers
  label: Occupied Carriers
  dtype: raw
  default: ()
  hide: ${ 'part' if occupied_carriers is None or len(occupied_carriers) == 0 else 'none' }
- id: pilot_carriers
  label: Pilot Carriers
  dtype: raw
  default: ()
  hide: ${ 'part' if pilot_carriers is None or len(pilot_carriers) == 0 else 'none' }
- id: pilot_symbols
  label: Pilot Symbols
  dtype: raw
  default: ()
  hide: ${ 'part' if pilot_symbols is None or len(pilot_symbols) == 0 else 'none' }
- id: sync_word1
  label: Sync Word 1
  dtype: raw
  default: ()
  hide: ${ 'part' if sync_word1 is None or len(sync_word1) == 0 else 'none' }
- id: sync_word2
  label: Sync Word 2
  dtype: raw
  default: ()
  hide: ${ 'part' if sync_word2 is None or len(sync_word2) == 0 else 'none' }
- id: log
  label: Log Each Packet
  dtype: enum
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: sample_rate
  label: Sample Rate (Hz)
  dtype: real
  default: '0'
  hide: ${ 'none' if sample_rate else 'part' }
- id: link_rate
  label: Tx Rate (Hz)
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
- id: clock_ppm
  label: Clock Error (ppm)
  dtype: real
  default: '0'
  hide: ${ 'none' if clock_ppm else 'part' }

inputs:
- dtype: complex

outputs:
- dtype: byte

asserts:
- ${ dispersive._grc.explain() }
- ${ 16 <= fft_len <= 8192 and fft_len % 2 == 0 }
- ${ 0 <= cp_len <= fft_len }
- ${ sync_word1 is None or len(sync_word1) in (0, fft_len) }
- ${ sync_word2 is None or len(sync_word2) in (0, fft_len) }
- ${ sample_rate >= 0 }
- ${ link_rate >= 0 }
- ${ 0 <= clock_ppm <= 10000 }

templates:
  imports: from gnuradio import dispersive
  make: |-
    dispersive.ofdm_rx(
        fft_len=${fft_len}, cp_len=${cp_len}, packet_length_tag_key=${packet_len_key},
        frame_length_tag_key='frame_' + ${packet_len_key}, bps_header=${header_mod.bps},
        bps_payload=${payload_mod.bps}, scramble_bits=${scramble_bits}, debug_log=${log},
        sample_rate=(${sample_rate}) or None, link_rate=(${link_rate}) or None,
        offset_hz=${offset_hz}, invert=${invert}, clock_ppm=${clock_ppm},
        **{name: value for name, value in dict(
            occupied_carriers=${occupied_carriers}, pilot_carriers=${pilot_carriers},
            pilot_symbols=${pilot_symbols}, sync_word1=${sync_word1}, sync_word2=${sync_word2},
        ).items() if value is not None and len(value)})

documentation: |-
  Takes the place of GNU Radio's OFDM Receiver, and decodes what an unchanged OFDM Transmitter sends, also when the channel changes within a packet. Give it the transmitter's settings; a field left at () or None takes GNU Radio's default.

  Out go the payloads that pass their CRC, as a tagged stream. Gain, carrier offset, delays, Doppler and noise are found from the signal.

  Sample Rate: that of this block's input, which is resampled to the Tx Rate if both are given. Centre Offset: where the transmitter's 0 Hz lies in the input; it needs one of the rates. Mirrored Spectrum: I and Q are swapped.

  Clock Error: if not 0, each packet's sample clock is measured within this limit, and resampled.

file_format: 1
