id: dispersive_turbo_receiver
label: Turbo Receiver
category: '[Dispersive]'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: dispersive.Link.load('ofdm-coded')
- id: snr_db
  label: Assumed SNR (dB)
  dtype: raw
  default: None
- id: monitor
  label: Monitor Outputs
  dtype: enum
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: threads
  label: Threads
  dtype: int
  default: '1'
  hide: ${ 'part' if threads == 1 else 'none' }
- id: backend
  label: Backend
  dtype: enum
  options: [kernel, reference]
  option_labels: [C++ kernel, NumPy reference]
  hide: part

inputs:
- label: in
  dtype: complex
  multiplicity: '${ dispersive._grc.ports(lambda: link.antennas[1]) }'
- label: taps
  dtype: complex
  vlen: ${ link.channel.taps * link.antennas[0] * link.antennas[1] }
  hide: ${ link.estimator_part.kind != 'known' }
  optional: ${ not link }

outputs:
- label: bytes
  dtype: byte
- label: chan
  dtype: complex
  vlen: ${ link.channel_size }
  hide: ${ monitor != 'True' }
- label: iter
  dtype: complex
  multiplicity: "${ dispersive._grc.ports(lambda: link.iterations if monitor == 'True' else 1) }"
  hide: ${ monitor != 'True' }

asserts:
- "${ dispersive._grc.explain(lambda: dispersive._grc.assumed_noise(link, snr_db)) }"
- ${ 1 <= threads <= 64 }

templates:
  imports: from gnuradio import dispersive
  make: dispersive.turbo_receiver(${link}, snr_db=${snr_db}, monitor=${monitor}, threads=${threads}, backend='${backend}')
  callbacks:
  - <%! from gnuradio.dispersive.tools.descriptors import live %>set_snr_db(${live(snr_db)})

documentation: |-
  Samples in, bytes out: the demodulator, then the link's estimator, detector and decoder in a loop. The stream must start on a frame, as it does from a Frame Transmitter. With a radio, use the Packet Receiver.

  Assumed SNR: the receiver does not measure the noise. None takes the link's SNR. A list gives one for each receive antenna.
  Threads: the output does not depend on their number.
  Monitor Outputs: the channel, for a Channel View, and the data cells after each iteration, for a constellation sink. Connect them all.

  If the link's estimator is the known channel, the taps input takes the emulator's true taps.

file_format: 1
