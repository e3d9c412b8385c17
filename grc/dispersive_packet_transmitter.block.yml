id: dispersive_packet_transmitter
label: Packet Transmitter
category: '[Dispersive]'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: dispersive.Link.load('mobile')
- id: amplitude
  label: Amplitude (rms)
  dtype: real
  default: '0.25'
- id: length_tag_key
  label: Length Tag Name
  dtype: string
  default: packet_len
  hide: part

inputs:
- domain: message
  id: pdus

outputs:
- dtype: complex

asserts:
- ${ dispersive._grc.explain() }
- ${ 0 < amplitude <= 1 }

templates:
  imports: from gnuradio import dispersive
  make: dispersive.packet_transmitter(${link}, amplitude=${amplitude}, length_tag_key=${length_tag_key})

documentation: |-
  Turns each PDU of bytes into one burst, with a header, a sequence number and a CRC-32. Nothing is sent between bursts. A PDU longer than the link allows (1,500 bytes on 'mobile') is dropped with an error in the log.

  Link: 'mobile', 'mobile-pulsed', 'mobile-sc', 'hf', or any link with pilots and one antenna.
  Amplitude: a burst whose peak would pass 1 is scaled down, never clipped.
  Length Tag Name: give the same name as a USRP Sink's TSB Tag Name. Empty leaves the tag out.

  Each burst also has the tags tx_sob and tx_eob, and tx_time if the PDU's metadata has it.

file_format: 1
