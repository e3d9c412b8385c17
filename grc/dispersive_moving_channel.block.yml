id: dispersive_moving_channel
label: Moving Channel
category: '[Dispersive]/Channel'
flags: [show_id, python]

parameters:
- id: scene
  label: Scenario
  dtype: enum
  options: [hst-1, hst-3, hst-two-masts, leo-pass]
  option_labels: [Train in open space (HST 1), Train in a tunnel (HST 3), Train between two masts,
    Satellite pass]
  hide: ${ 'all' if path_file else 'none' }
- id: path_file
  label: Or Trajectory
  dtype: file_open
  default: ''
  hide: ${ 'none' if path_file else 'part' }
- id: repeats
  label: At the End
  dtype: enum
  options: ['False', 'True']
  option_labels: [Hold, Start again]
  hide: ${ 'none' if path_file else 'all' }
- id: rate
  label: Sample Rate (Hz)
  dtype: real
  default: samp_rate
- id: kmh
  label: Speed (km/h)
  dtype: raw
  default: None
  options: [None]
  option_labels: [The scenario's]
  hide: ${ 'all' if path_file or scene == 'leo-pass' else 'none' }
- id: hertz
  label: Doppler (Hz)
  dtype: raw
  default: None
  options: [None]
  option_labels: [The scenario's]
  hide: ${ 'all' if path_file or scene == 'leo-pass' else 'none' }
- id: spacing
  label: Mast Spacing (m)
  dtype: raw
  default: None
  options: [None]
  option_labels: [The scenario's]
  hide: ${ 'all' if path_file or scene == 'leo-pass' else 'part' }
- id: distance
  label: Mast to Track (m)
  dtype: raw
  default: None
  options: [None]
  option_labels: [The scenario's]
  hide: ${ 'all' if path_file or scene == 'leo-pass' else 'part' }
- id: height
  label: Height (km)
  dtype: real
  default: '600'
  hide: ${ 'none' if scene == 'leo-pass' and not path_file else 'all' }
- id: elevation
  label: Elevation (deg)
  dtype: real
  default: '90'
  hide: ${ 'none' if scene == 'leo-pass' and not path_file else 'all' }
- id: scaling
  label: Doppler Scales Time
  dtype: enum
  options: [narrowband, wideband]
  option_labels: ['No', Yes (wideband)]
  hide: ${ 'part' if scaling == 'narrowband' else 'none' }
- id: carrier
  label: Carrier (Hz)
  dtype: real
  default: 145.8e6
  hide: ${ 'none' if scaling == 'wideband' or (scene == 'leo-pass' and not path_file) else 'all' }
- id: first_s
  label: Start (s)
  dtype: real
  default: '0'
  hide: ${ 'none' if first_s else 'part' }
- id: antenna_level
  label: Antenna Correlation
  dtype: enum
  options: [low, medium, medium-uplink, high, own]
  option_labels: [None (3GPP low), 3GPP medium downlink, 3GPP medium uplink, 3GPP high, Own]
  hide: ${ 'part' if antenna_level == 'low' else 'none' }
- id: tx_matrix
  label: Tx Correlation
  dtype: raw
  default: '0.5'
  hide: ${ 'none' if antenna_level == 'own' else 'all' }
- id: rx_matrix
  label: Rx Correlation
  dtype: raw
  default: '[[1, 0.5], [0.5, 1]]'
  hide: ${ 'none' if antenna_level == 'own' else 'all' }

value: >-
  ${ dispersive._grc.attempt(id, dispersive.Channel.build, dict(sample_rate=rate, start_s=first_s),
  dict(wideband=True, carrier_hz=carrier) if scaling == 'wideband' else {},
  dict(tx_correlation=tx_matrix, rx_correlation=rx_matrix) if antenna_level == 'own'
  else dict(correlation=str(antenna_level)),
  dict(trajectory=path_file, repeat=str(repeats) == 'True') if path_file
  else dict(profile='leo-pass', height_km=height, elevation_deg=elevation, carrier_hz=carrier)
  if scene == 'leo-pass'
  else dict(profile=str(scene), speed_kmh=kmh, doppler_hz=hertz, mast_spacing_m=spacing,
  mast_distance_m=distance)) }

asserts:
- ${ dispersive._grc.explain() }

templates:
  imports: |-
    <%
    import contextlib
    with contextlib.suppress(ImportError):
        from gnuradio.dispersive.tools.descriptors import if_omitted
        if_omitted(rate='1e6')
    %>from gnuradio import dispersive
  var_make: |-
    <% has_file = str(path_file) not in ('', "''", '""') %>\
    self.${id} = ${id} = dispersive.Channel.build(
    % if has_file:
        trajectory=${path_file}, repeat=${repeats},
    % elif scene == 'leo-pass':
        'leo-pass', height_km=${height}, elevation_deg=${elevation},
    % else:
        '${scene}', speed_kmh=${kmh}, doppler_hz=${hertz},
        mast_spacing_m=${spacing}, mast_distance_m=${distance},
    % endif
    % if scaling == 'wideband' or (scene == 'leo-pass' and not has_file):
        carrier_hz=${carrier}, wideband=${scaling == 'wideband'},
    % endif
    % if antenna_level == 'own':
        tx_correlation=${tx_matrix}, rx_correlation=${rx_matrix},
    % elif antenna_level != 'low':
        correlation='${antenna_level}',
    % endif
        start_s=${first_s}, sample_rate=${rate})

documentation: |-
  Paths whose delay, Doppler shift and power change with time. Give this variable's name to a Channel Emulator. Its settings are fixed once the flowgraph runs.

  Trains: as in 3GPP TS 36.104, B.3. They start halfway between two masts, and go on for ever. A speed alone changes the Doppler in proportion.
  Satellite pass: from horizon to horizon, and then again. Elevation is the highest. The mean power is 1.
  Trajectory: a CSV file with a heading such as time_s,path,delay_us,shift_hz,power_db.
  Doppler Scales Time: each path's shift compresses or stretches the signal, so the emulator's output rate differs from its input's.
  Antenna Correlation: Own takes a matrix for each end, or the correlation between the ends of a linear array.

file_format: 1
