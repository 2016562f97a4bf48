flowbci: 1
description: The beats of an ECG, with heart rate (per minute), SDNN and RMSSD (ms) and CVRR
params:
  recording: {default: null, help: "A recording with an ECG, or a run folder."}
  channel:   {default: null, help: The ECG's channel. By default the one labelled ECG or the only one.}
  stream:    {default: null, help: "The ECG's stream, in the recording or on LSL."}
  board:     {default: null, help: "Live: a BrainFlow board, such as cyton, in place of LSL."}
  serial_port: {default: null, help: "Live: that board's port, such as COM3."}
  rate:      {default: null, help: "The sampling rate, if the recording or the stream gives none."}
  tolerance: {default: null, help: "Leave out intervals this share off their neighbours, such as 0.2."}
  kind:      {default: ECG, help: "Live: the stream's type, such as EEG for an amplifier's channel."}
blocks:
  ecg:   {type: ecg_source, path: $recording, stream: $stream, channels: $channel, rate: $rate}
  beats: {type: r_peaks, in: ecg}
  hrv:   {type: hrv, tolerance: $tolerance, in: beats}
rigs:
  sim:
    description: A toy ECG in place of a recording.
    duration: 2 min
    blocks:
      ecg: {type: ecg_model, rate: 250, unit: uV}
  live:
    description: An ECG from a board or over LSL, by default the only stream of that type. An irregular one needs `rate`.
    duration: 5 min
    blocks:
      ecg:
        type: amplifier
        name: $stream
        board: $board
        serial_port: $serial_port
        kind: $kind
        channels: $channel
        rate: $rate
        interpolate: true
        delay: 1 s
record: [ecg, beats, hrv]
