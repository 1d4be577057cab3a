id: fecflow_link_receiver
label: fecflow Link Receiver
category: '[fecflow]'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: string
  default: tpc
- id: sample_rate
  label: Sample Rate
  dtype: real
  default: samp_rate
- id: real
  label: Samples
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: [IQ, Audio]
  option_attributes:
    type: [complex, float]
- id: baud
  label: Baud
  dtype: real
  default: '0'
  hide: part
- id: modulation
  label: Modulation
  dtype: string
  default: ''
  hide: part
- id: satellite
  label: Satellite
  dtype: string
  default: ''
  hide: part

inputs:
- domain: stream
  dtype: ${real.type}

outputs:
- id: frames
  domain: message
- id: losses
  domain: message
  optional: true

templates:
  imports: import gr_fecflow
  make: gr_fecflow.link_receiver(${link}, ${sample_rate}, ${real}, ${baud}, ${modulation}, ${satellite})

documentation: |-
  Turns samples into PDUs, one for each frame that passes its check. It finds the carrier and the symbol clock by itself.
  On a file link the PDUs are the file's bytes in order, and the port "losses" names any that are given up.

  With an empty link it listens for the links of the satellite, and with neither for any link.

file_format: 1
