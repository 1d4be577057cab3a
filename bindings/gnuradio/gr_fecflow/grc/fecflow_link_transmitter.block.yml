id: fecflow_link_transmitter
label: fecflow Link Transmitter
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
- id: length_tag
  label: Length Tag
  dtype: string
  default: ''
  hide: part
- id: repair
  label: Repair Frames (%)
  dtype: real
  default: '0'
  hide: part

inputs:
- domain: stream
  dtype: byte

outputs:
- domain: stream
  dtype: ${real.type}

templates:
  imports: import gr_fecflow
  make: gr_fecflow.link_transmitter(${link}, ${sample_rate}, ${real}, ${baud}, ${modulation}, ${length_tag}, ${repair})

documentation: |-
  Turns packed bytes into the samples of a link, at an RMS level of 0.2. The link is a built-in name, such as tpc, ccsds or
  dvb-s2, or the path of a link file. A baud of 0 and an empty modulation leave the link's own.

  To send PDUs, put PDU to Tagged Stream before this block, and give its length tag here.

file_format: 1
