id: dispersive_tree_search
label: Tree Search Detector
category: '[Dispersive]/Detectors'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: dispersive.Link.load('tree-search')
- id: search
  label: Search
  dtype: enum
  options: [adaptive-t, m, t, dfe, fano, sphere]
  option_labels: [Adaptive T-algorithm, M-algorithm, T-algorithm, Decision feedback, Fano, Sphere decoder]
- id: survivors
  label: Most Survivors
  dtype: raw
  default: "'auto'"
  hide: ${ 'all' if search == 'dfe' else 'part' if survivors == 'auto' else 'none' }
- id: threshold
  label: Threshold / Noise
  dtype: real
  default: '10'
  hide: ${ 'none' if search == 't' else 'all' }
- id: epsilon
  label: Risk of Dropping the True Path
  dtype: real
  default: '1e-5'
  hide: ${ 'part' if search == 'adaptive-t' else 'all' }
- id: bias
  label: Bias / Noise
  dtype: real
  default: '0.5'
  hide: ${ 'none' if search == 'fano' else 'all' }
- id: work_limit
  label: Work Limit
  dtype: raw
  default: "'auto'"
  hide: ${ 'none' if search in ('fano', 'sphere') else 'all' }
- id: ordering
  label: Circular Ordering
  dtype: enum
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: backend
  label: Backend
  dtype: enum
  options: [kernel, reference]
  option_labels: [C++ kernel, NumPy reference]
  hide: part

inputs:
- label: obs
  dtype: complex
  vlen: ${ link.observation_size }
- label: chan
  dtype: complex
  vlen: ${ link.channel_size }
- label: noise
  dtype: float
  vlen: ${ link.antennas[1] }
- label: prior
  dtype: float
  vlen: ${ link.bits_per_cell * link.carriers }
  optional: true

outputs:
- label: llr
  dtype: float
  vlen: ${ link.bits_per_cell * link.carriers }
- label: cells
  dtype: complex
  vlen: ${ link.carriers }
  optional: true

asserts:
- "${ dispersive._grc.explain(lambda: link.replace(detector='tree-search')) }"
- ${ link.precoder.kind == 'none' }
- ${ link.constellation != '8psk' }
- ${ survivors == 'auto' or 1 <= survivors <= 256 }
- ${ 0.001 <= threshold <= 1e6 }
- ${ 1e-30 <= epsilon <= 0.5 }
- ${ 0 <= bias <= 100 }
- ${ work_limit == 'auto' or 1 <= work_limit <= 1e9 }

templates:
  imports: from gnuradio import dispersive
  make: >-
    dispersive.detector(${link}, 'tree-search', search='${search}', survivors=${survivors},
    threshold=${threshold}, epsilon=${epsilon}, bias=${bias}, work_limit=${work_limit},
    ordering=${ordering}, backend='${backend}')

documentation: |-
  Detects each symbol's cells as one sequence, near maximum likelihood, for BPSK or square QAM. Takes a Demodulator's observations and an estimator's channel and noise. Gives extrinsic LLRs and the best path's cells.

  It takes the noise as white, so set the link's Detector to 'tree-search' too: that turns the receive window off.

  Search: the adaptive T-algorithm suits most links. Fano and the sphere decoder can take very long at low SNR.
  Most Survivors: the longest list of paths. A longer one gives better LLRs.
  Threshold and Bias are multiples of the noise variance.
  Work Limit: in branches for each symbol. A search that reaches it keeps the best path so far and logs a warning. The block's counters() method returns the totals.

file_format: 1
