id: fecflow_decoder
label: fecflow Decoder
category: '[fecflow]'
flags: [python]

parameters:
- id: code
  label: Code
  dtype: string
  default: conv
- id: llr_gain
  label: LLR Gain
  dtype: real
  default: '1.0'
- id: tags
  label: Status Tags
  dtype: enum
  default: failed
  options: [failed, all, none]
  option_labels: [Failed Frames, All Frames, None]
- id: soft_output
  label: Output
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: [Bits, Posterior LLRs]
  option_attributes:
    type: [byte, float]

inputs:
- domain: stream
  dtype: float

outputs:
- domain: stream
  dtype: ${soft_output.type}

templates:
  imports: import gr_fecflow
  make: gr_fecflow.decoder(${code}, ${llr_gain}, "${tags}", ${soft_output})
  callbacks:
  - set_llr_gain(${llr_gain})

documentation: |-
  Decodes soft values, of which a positive one means 1, to unpacked bits. The first value must start a frame.

  LDPC, turbo and product codes need true LLRs. For symbols of +1 and -1 in noise of variance v, the LLR gain is 2/v.

  A failed frame comes out as the best guess. The tag fec_status has a frame's status, corrections and iterations.

file_format: 1
