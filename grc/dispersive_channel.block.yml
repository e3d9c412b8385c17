id: dispersive_channel
label: Channel
category: '[Dispersive]/Channel'
flags: [show_id, python]

parameters:
- id: shape
  label: Profile
  dtype: enum
  default: uniform
  options: [list, uniform, exponential, brick, awgn, epa, eva, etu, tdl-a, tdl-b, tdl-c, tdl-d, tdl-e,
    drm1, drm2, drm3, drm4, drm5, drm6, f1487-low-quiet, f1487-low-moderate,
    f1487-low-disturbed, f1487-mid-quiet, f1487-mid-moderate, f1487-mid-disturbed,
    f1487-mid-disturbed-nvis, f1487-high-quiet, f1487-high-moderate, f1487-high-disturbed,
    v2v-rural-los, v2v-urban-approaching-los, v2v-crossing-nlos, v2v-highway-los,
    v2v-highway-nlos, tdla30, tdlb100, tdlc300, ntn-tdl-a, ntn-tdl-b, ntn-tdl-c, ntn-tdl-d,
    cost207-tu6, cost207-tu6-alt, cost207-ra, cost207-ht, itu-pedestrian-a, itu-pedestrian-b,
    itu-vehicular-a, itu-vehicular-b]
  option_labels: [Delay list, Uniform, Exponential, Brick (flat Doppler), No fading, EPA, EVA, ETU, TDL-A,
    TDL-B, TDL-C, TDL-D, TDL-E, DRM 1, DRM 2, DRM 3, DRM 4, DRM 5, DRM 6,
    F.1487 low latitude quiet, F.1487 low latitude moderate, F.1487 low latitude disturbed,
    F.1487 mid latitude quiet, F.1487 mid latitude moderate, F.1487 mid latitude disturbed,
    F.1487 mid latitude disturbed NVIS, F.1487 high latitude quiet,
    F.1487 high latitude moderate, F.1487 high latitude disturbed, V2V rural LOS,
    V2V urban approaching LOS, V2V crossing NLOS, V2V highway LOS, V2V highway NLOS,
    TDLA30, TDLB100, TDLC300, NTN-TDL-A, NTN-TDL-B, NTN-TDL-C, NTN-TDL-D, COST 207 TU6,
    COST 207 TU6 (alternative), COST 207 RA, COST 207 HT, ITU Pedestrian A, ITU Pedestrian B,
    ITU Vehicular A, ITU Vehicular B]
  hide: ${ 'all' if tap_file else 'none' }
- id: tap_count
  label: Taps
  dtype: int
  default: '8'
  hide: ${ 'none' if shape in ('uniform', 'exponential', 'brick') and not tap_file else 'all' }
- id: path_delays
  label: Delays (samples)
  dtype: real_vector
  default: '[0, 1.5]'
  hide: ${ 'none' if shape == 'list' and not tap_file else 'all' }
- id: path_powers
  label: Powers (dB)
  dtype: real_vector
  default: '[0, -3]'
  hide: ${ 'none' if shape == 'list' and not tap_file else 'all' }
- id: rms_delay
  label: Delay Spread (s)
  dtype: real
  default: 100e-9
  hide: ${ 'none' if shape.startswith(('tdl-', 'ntn-')) and not tap_file else 'all' }
- id: tap_file
  label: Or Tap Table
  dtype: file_open
  default: ''
  hide: ${ 'none' if tap_file else 'part' }
- id: rate
  label: Sample Rate (Hz)
  dtype: real
  default: samp_rate
- id: unit
  label: Doppler Given As
  dtype: enum
  default: doppler_hz
  options: [own, doppler_hz, speed_kmh, doppler, doppler_spacings]
  option_labels: [The profile's own, Hz, Speed in km/h, Cycles per sample, Carrier spacings]
  hide: ${ 'none' if unit == 'own' else 'part' }
- id: hertz
  label: Doppler (Hz)
  dtype: real
  default: samp_rate / 2000
  hide: ${ 'none' if unit == 'doppler_hz' else 'all' }
- id: cycles
  label: Doppler (/sample)
  dtype: real
  default: '0.0005'
  hide: ${ 'none' if unit == 'doppler' else 'all' }
- id: spacings
  label: Doppler (spacings)
  dtype: real
  default: '0.15'
  hide: ${ 'none' if unit == 'doppler_spacings' else 'all' }
- id: fft_size
  label: FFT Size
  dtype: int
  default: '256'
  hide: ${ 'none' if unit == 'doppler_spacings' else 'all' }
- id: kmh
  label: Speed (km/h)
  dtype: real
  default: '300'
  hide: ${ 'none' if unit == 'speed_kmh' else 'all' }
- id: carrier
  label: Carrier (Hz)
  dtype: real
  default: 2.4e9
  hide: ${ 'none' if unit == 'speed_kmh' or scaling == 'wideband' else 'all' }
- id: propagation
  label: Wave Speed (m/s)
  dtype: real
  default: '299792458'
  hide: ${ 'part' if unit == 'speed_kmh' else 'all' }
- id: fading
  label: Doppler Spectrum
  dtype: enum
  options: [own, jakes, flat, gaussian, one-sided, shift]
  option_labels: [The profile's own, Jakes, Flat, Gaussian, One-sided, Pure shift]
  hide: ${ 'part' if fading == 'own' else 'none' }
- id: rician
  label: Rician Factor (dB)
  dtype: raw
  default: None
  hide: ${ 'part' if rician is None else 'none' }
- id: rician_key
  label: Rician Factor Is Over
  dtype: enum
  options: [k_factor_db, overall_k_factor_db]
  option_labels: [The first path, All paths (TR 38.901)]
  hide: ${ 'all' if rician is None else 'part' }
- id: common_shift
  label: Common Shift (Hz)
  dtype: real
  default: '0'
  hide: ${ 'none' if common_shift or scaling == 'wideband' else 'part' }
- id: scaling
  label: Doppler Scales Time
  dtype: enum
  options: [narrowband, wideband]
  option_labels: ['No', Yes (wideband)]
  hide: ${ 'part' if scaling == 'narrowband' else 'none' }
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
  ${ dispersive._grc.attempt(id, dispersive.Channel.build, {str(rician_key): rician},
  dict(sample_rate=rate, spectrum=None if fading == 'own' else str(fading)),
  dict(shift_hz=common_shift or None),
  dict(wideband=True, carrier_hz=carrier) if scaling == 'wideband' else {},
  dict(tx_correlation=tx_matrix, rx_correlation=rx_matrix) if antenna_level == 'own'
  else dict(correlation=str(antenna_level)),
  (dict(table=tap_file) if tap_file
  else dict(delays=path_delays, powers_db=path_powers) if shape == 'list'
  else dict(profile=str(shape), taps=tap_count) if shape in ('uniform', 'exponential', 'brick')
  else dict(profile=str(shape), delay_spread_s=rms_delay if shape.startswith(('tdl-', 'ntn-')) else None)),
  dict(own={}, doppler_hz=dict(doppler_hz=hertz), doppler=dict(doppler=cycles),
  doppler_spacings=dict(doppler_spacings=spacings, carriers=fft_size),
  speed_kmh=dict(speed_kmh=kmh, carrier_hz=carrier, wave_speed=propagation))[str(unit)]) }

asserts:
- ${ dispersive._grc.explain() }
- ${ rate > 0 }
- ${ 1 <= tap_count <= 1024 }
- ${ shape != 'list' or len(path_delays) == len(path_powers) }
- ${ unit != 'doppler_hz' or 0 <= hertz <= rate / 4 }
- ${ unit != 'doppler' or 0 <= cycles <= 0.25 }

templates:
  imports: |-
    <%
    import contextlib
    with contextlib.suppress(ImportError):
        from gnuradio.dispersive.tools.descriptors import if_omitted
        if_omitted(rate='1e6', hertz='500')
    %>from gnuradio import dispersive
  var_make: |-
    self._${id}_at = lambda _doppler, _shift: dispersive.Channel.build(
    % if str(tap_file) not in ('', "''", '""'):
        table=${tap_file},
    % elif shape == 'list':
        delays=${path_delays}, powers_db=${path_powers},
    % elif shape in ('uniform', 'exponential', 'brick'):
        '${shape}', taps=${tap_count},
    % elif shape.startswith(('tdl-', 'ntn-')):
        '${shape}', delay_spread_s=${rms_delay},
    % else:
        '${shape}',
    % endif
    % if unit == 'doppler_hz':
        doppler_hz=_doppler,
    % elif unit == 'doppler':
        doppler=_doppler,
    % elif unit == 'doppler_spacings':
        doppler_spacings=_doppler, carriers=${fft_size},
    % elif unit == 'speed_kmh':
        speed_kmh=_doppler, carrier_hz=${carrier}, wave_speed=${propagation},
    % endif
    % if scaling == 'wideband':
        wideband=True,${ '' if unit == 'speed_kmh' else f' carrier_hz={carrier},' }
    % endif
        shift_hz=_shift or None,
    % if antenna_level == 'own':
        tx_correlation=${tx_matrix}, rx_correlation=${rx_matrix},
    % elif antenna_level != 'low':
        correlation='${antenna_level}',
    % endif
    % if fading != 'own':
        spectrum='${fading}',
    % endif
        ${rician_key}=${rician}, sample_rate=${rate})
    <% given = dict(doppler_hz=hertz, doppler=cycles, doppler_spacings=spacings, speed_kmh=kmh) %>\
    self.${id} = ${id} = self._${id}_at(${given.get(str(unit))}, ${common_shift})
    ## Stock blocks' callbacks find `link.x` only as a global. Hier blocks would share it.
    % if not str(id._param.parent_flowgraph.get_option('generate_options')).startswith('hb'):
    globals()['${id}'] = ${id}
    % endif
  callbacks:
  - |-
    <%! from gnuradio.dispersive.tools.descriptors import live %>\
    <% given = dict(doppler_hz=hertz, doppler=cycles, doppler_spacings=spacings, speed_kmh=kmh) %>\
    _moved = self._${id}_at(${live(given.get(str(unit)))}, ${live(common_shift)})
    % if not str(id._param.parent_flowgraph.get_option('generate_options')).startswith('hb'):
    globals()['${id}'] = _moved
    % endif
    self.set_${id}(_moved)

documentation: |-
  The paths of a channel: delays, powers and Doppler. Give this variable's name to a Channel Emulator, and to a Link so that its receiver is designed for the same channel.

  Powers are scaled to sum to 1.
  Sample Rate: a Link or emulator of another rate refuses a channel that is given in seconds, hertz or km/h.
  Tap Table: a CSV file with a heading such as delay_ns,power_db. It replaces the profile.
  Doppler: the highest frequency of any path; for a Gaussian spectrum, the spread (2 sigma). Choose "The profile's own" for the figures that DRM, F.1487 and V2V prescribe. It can follow a slider, and so does an emulator that names this variable; a Link keeps the first value.
  Wave Speed: about 1500 for sound in water.
  Rician Factor: adds a line of sight to the first path. None keeps the profile's. It is the line's power over the scattered power of that path, or of all paths.
  Common Shift: of all paths, added after the Doppler. It can follow a slider too.
  Doppler Scales Time: as in water, each path's mean shift compresses or stretches the signal. The emulator's output rate then differs from its input's.
  Antenna Correlation: Own takes a matrix for each end, or the correlation between the ends of a linear array.

file_format: 1
