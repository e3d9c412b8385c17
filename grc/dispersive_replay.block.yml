id: dispersive_replay
label: Measured Channel
category: '[Dispersive]/Channel'
flags: [show_id, python]

parameters:
- id: file
  label: File
  dtype: file_open
  default: ''
- id: rate
  label: Sample Rate (Hz)
  dtype: real
  default: samp_rate
- id: ending
  label: At the End
  dtype: enum
  options: [loop, bounce, stop]
  option_labels: [Start again, Play backwards, Stop with an error]
- id: start_s
  label: Start (s)
  dtype: real
  default: '0'
  hide: ${ 'none' if start_s else 'part' }
- id: centre_hz
  label: Centre (Hz)
  dtype: raw
  default: None
  options: [None]
  option_labels: [The file's carrier]
  hide: ${ 'part' if centre_hz is None else 'none' }
- id: receivers
  label: Receivers
  dtype: raw
  default: None
  options: [None]
  option_labels: [The first ones]
  hide: ${ 'part' if receivers is None else 'none' }
- id: normalize
  label: Gain
  dtype: enum
  options: ['True', 'False']
  option_labels: [Mean power 1, The file's]
  hide: part
- id: snapshot_rate
  label: Snapshot Rate (Hz)
  dtype: raw
  default: None
  options: [None]
  option_labels: [The file's]
  hide: part
- id: tap_rate
  label: Tap Rate (Hz)
  dtype: raw
  default: None
  options: [None]
  option_labels: [The file's]
  hide: part
- id: first_tap
  label: First Tap
  dtype: raw
  default: None
  options: [None]
  option_labels: [The file's]
  hide: part

value: >-
  ${ dispersive._grc.attempt(id, dispersive.Replay, dict(source=file, sample_rate=rate, end=str(ending),
  start_s=start_s, centre_hz=centre_hz, receivers=receivers, normalize=str(normalize) == 'True',
  snapshot_rate=snapshot_rate, tap_rate=tap_rate, first_tap=first_tap)) }

asserts:
- ${ dispersive._grc.explain() }

templates:
  imports: from gnuradio import dispersive
  var_make: |-
    self.${id} = ${id} = dispersive.Replay(
        ${file}, ${rate}, end='${ending}', start_s=${start_s}, centre_hz=${centre_hz},
        receivers=${receivers}, normalize=${normalize}, snapshot_rate=${snapshot_rate},
        tap_rate=${tap_rate}, first_tap=${first_tap})

documentation: |-
  A channel from a file: what `gr-dispersive sound measure` wrote, Watermark, uwa-channels, or a NumPy array of taps (time, delay). Give this variable's name to a Channel Emulator.

  Centre: the frequency that the stream's 0 Hz stands for. Use 0 for analytic audio.
  Receivers: the file's receiver for each of the emulator's receive antennas, such as [0, 4].
  Snapshot Rate, Tap Rate, First Tap: for an array that does not state them. A rate is then the sample rate.

  A file with a mean speed or a delay track scales time, so the emulator's output rate differs from its input's.

file_format: 1
