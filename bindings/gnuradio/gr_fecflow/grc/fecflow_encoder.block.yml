id: fecflow_encoder
label: fecflow Encoder
category: '[fecflow]'
flags: [python]

parameters:
- id: code
  label: Code
  dtype: string
  default: conv

inputs:
- domain: stream
  dtype: byte

outputs:
- domain: stream
  dtype: byte

templates:
  imports: import gr_fecflow
  make: gr_fecflow.encoder(${code})

documentation: |-
  Encodes unpacked bits. The code is written family[:key=value,...], as in conv:polys=133/171 or ldpc:matrix=ar4ja-1024-1/2.
  A short last frame is padded with zeros.

file_format: 1
