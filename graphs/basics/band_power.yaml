flowbci: 1
description: Beta power of a recording or a live stream
params:
  recording: {default: null, help: The file to read.}
  stream:    {default: null, help: "Live: the amplifier's LSL name. By default the only EEG stream."}
  board:     {default: null, help: "Live: a BrainFlow board, such as cyton, in place of LSL."}
  serial_port: {default: null, help: "Live: that board's port, such as COM3."}
blocks:
  eeg:    {type: file_source, path: $recording}
  band:   {type: filter, band: [8, 30], order: 2, in: eeg}
  window: {type: buffer, length: 500 ms, hop: 50 ms, in: band}
  psd:    {type: pwelch, segment: 250 ms, overlap: 0.5, window: hann, in: window}
  power:  {type: band_power, band: [18, 22], in: psd}
  mean_power: {type: metric, measure: mean, in: power}
rigs:
  live:
    description: From an amplifier, to the LSL stream beta_power.
    blocks:
      eeg: {type: amplifier, name: $stream, board: $board, serial_port: $serial_port}
      out: {type: lsl_sink, name: beta_power, in: power}
record: [power]
