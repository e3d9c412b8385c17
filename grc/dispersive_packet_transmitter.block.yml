id: dispersive_packet_transmitter
label: Packet Transmitter
category: '[Dispersive]'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: dispersive.Link.load('mobile')
- id: mcs
  label: Rate (MCS)
  dtype: string
  default: ''
  options: ['', qpsk-1/4, qpsk-1/2, 16qam-1/2, 16qam-2/3, 16qam-3/4, 64qam-2/3, 64qam-3/4, 64qam-5/6]
  option_labels: [The link's]
  hide: ${ 'none' if mcs else 'part' }
- id: amplitude
  label: Amplitude (rms)
  dtype: real
  default: '0.25'
- id: length_tag_key
  label: Length Tag Name
  dtype: string
  default: packet_len
  hide: part
- id: pad_to
  label: Pad to Multiple
  dtype: int
  default: '1'
  hide: part
- id: idle_zeros
  label: Idle Zeros
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: max_queue
  label: Max Queue
  dtype: int
  default: '0'
  hide: part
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
  label: Output Holds
  dtype: enum
  options: ['False', 'True']
  option_labels: [I and Q, Real audio]
  option_attributes:
    type: [complex, float]
  hide: part

inputs:
- domain: message
  id: pdus

outputs:
- dtype: ${ real_audio.type }

asserts:
- >-
  ${ dispersive._grc.explain(lambda: dispersive._grc.check_transmitter(link, mcs, sample_rate,
  link_rate, offset_hz, invert == 'True', real_audio == 'True')) }
- ${ 0 < amplitude <= 1 }
- ${ 1 <= pad_to <= 2**24 }
- ${ max_queue >= 0 }
- ${ sample_rate >= 0 }
- ${ link_rate >= 0 }

templates:
  imports: from gnuradio import dispersive
  make: dispersive.packet_transmitter(${link}, amplitude=${amplitude}, length_tag_key=${length_tag_key}, pad_to=${pad_to}, idle_zeros=${idle_zeros}, max_queue=${max_queue}, mcs=(${mcs}) or None, sample_rate=(${sample_rate}) or None, link_rate=(${link_rate}) or None, offset_hz=${offset_hz}, invert=${invert}, real_audio=${real_audio})
  callbacks:
  - <%! from gnuradio.dispersive.tools.descriptors import live %>set_mcs((${live(mcs)}) or None)

documentation: |-
  Turns each PDU of bytes into one burst, with a header, a sequence number and a CRC-32. A PDU longer than the link allows (1,500 bytes on 'mobile') is dropped with an error in the log.

  Link: 'mobile-v2', 'mobile', 'mobile-pulsed', 'mobile-sc', 'hf', or any link with pilots and one transmit antenna.
  Rate: the constellation and code rate, on a link with LDPC such as 'mobile-v2'. It can follow a chooser, and a PDU's key mcs overrules it. A slower rate takes shorter PDUs. The receiver needs no setting.
  Amplitude: a burst whose peak would pass 1 is scaled down, never clipped.
  Length Tag Name: for tagged stream blocks, and sinks that take a length tag. Empty leaves the tag out. If only some PDUs have a tx_time, leave a USRP Sink's TSB Tag Name empty.
  Pad to Multiple: zeros extend each burst to a multiple of this many samples. Give the buffer size of a sink that sends only whole buffers, such as a Pluto's.
  Idle Zeros: sends zeros between bursts, for a sink that must never starve, such as audio or a HackRF. Otherwise nothing is sent between bursts.
  Max Queue: the PDUs that may wait; further ones are dropped, with a warning in the log. 0 sets no limit.
  Sample Rate: that of this block's output, to which bursts are resampled from the link's own rate, or from Link's Rate if it has none. At 0 it is the link's. Lengths and padding count the output's samples.
  Centre Offset: where the link's 0 Hz goes in the output. Mirrored Spectrum: swaps I and Q, or gives the lower sideband.
  Output Holds: real audio is for a sound card. A link with a centre frequency, such as 'underwater', is moved there.

  Each burst also has the tags tx_sob and tx_eob. The PDU's metadata, such as tx_time, tx_freq and tx_command, becomes tags on its first sample.

file_format: 1
