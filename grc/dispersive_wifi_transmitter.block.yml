id: dispersive_wifi_transmitter
label: 802.11a/g/p Transmitter
category: '[Dispersive]'
flags: [python]

parameters:
- id: mcs
  label: Rate (MCS)
  dtype: string
  default: qpsk-1/2
  options: [bpsk-1/2, bpsk-3/4, qpsk-1/2, qpsk-3/4, 16qam-1/2, 16qam-3/4, 64qam-2/3, 64qam-3/4]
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

inputs:
- domain: message
  id: pdus

outputs:
- dtype: complex

asserts:
- "${ dispersive._grc.explain(lambda: dispersive._grc.check_wifi_mcs(mcs)) }"
- ${ 0 < amplitude <= 1 }
- ${ 1 <= pad_to <= 2**24 }
- ${ max_queue >= 0 }

templates:
  imports: from gnuradio import dispersive
  make: dispersive.wifi_transmitter(${mcs}, amplitude=${amplitude}, length_tag_key=${length_tag_key}, pad_to=${pad_to}, idle_zeros=${idle_zeros}, max_queue=${max_queue})
  callbacks:
  - <%! from gnuradio.dispersive.tools.descriptors import live %>set_mcs(${live(mcs)})

documentation: |-
  Turns each PDU, a MAC frame of up to 4,091 bytes, into one burst of IEEE 802.11a, g or p. The radio's sample rate sets the bandwidth: 20 MHz for a and g, 10 MHz for p.

  It appends the FCS. If the PDU's key crc_included is true, as gr-ieee802-11's MAC sets it, the FCS takes the place of the last four bytes.

  Rate: 6 to 54 Mb/s at 20 MHz, and half that at 10 MHz. It can follow a chooser, and a PDU's key mcs overrules it.

  The other fields and the tags are as in the Packet Transmitter. It does not listen before it sends, and leaves no time between frames unless Pad to Multiple adds some.

file_format: 1
