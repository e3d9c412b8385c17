id: dispersive_link_file
label: Link, Built-in or from File
category: '[Dispersive]'
flags: [show_id, python]

parameters:
- id: preset
  label: Link
  dtype: enum
  options: [mobile, mobile-v2, mobile-pulsed, mobile-sc, hf, hf-v2, underwater, max-sinr-imle, ofdm-coded, ofdm-known, otfs, afdm,
    sc-coded, sc-iterative, stbc, stbc-case2, stbc-estimated, tree-search, tree-search-wiener, file]
  option_labels: [mobile, mobile-v2, mobile-pulsed, mobile-sc, hf, hf-v2, underwater, max-sinr-imle, ofdm-coded, ofdm-known, otfs, afdm,
    sc-coded, sc-iterative, stbc, stbc-case2, stbc-estimated, tree-search, tree-search-wiener, From a file]
- id: path
  label: Link File
  dtype: file_open
  default: ''
  hide: ${ 'none' if preset == 'file' else 'all' }
- id: changes
  label: Changed Settings
  dtype: raw
  default: '{}'
  hide: ${ 'none' if changes else 'part' }

value: >-
  ${ dispersive._grc.attempt(id, lambda source, **changes: dispersive.Link.load(source, **changes),
  dict(source=path if preset == 'file' else str(preset)), changes) }

asserts:
- ${ dispersive._grc.explain() }
- ${ dispersive._grc.show_channel('preset') }
- ${ preset != 'file' or path }

templates:
  imports: from gnuradio import dispersive
  var_make: |-
    self.${id} = ${id} = dispersive.Link.load(
        ${ path if preset == 'file' else repr(str(preset)) }, **${changes})
    ## Stock blocks' callbacks find `link.x` only as a global. Hier blocks would share it.
    % if not str(id._param.parent_flowgraph.get_option('generate_options')).startswith('hb'):
    globals()['${id}'] = ${id}
    % endif

documentation: |-
  A built-in link or a TOML link file. Give this variable's name to each block's Link field.

  Changed Settings is a table such as {'iterations': 1, 'channel.taps': 4}.

file_format: 1
