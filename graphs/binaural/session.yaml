flowbci: 1
description: >-
  A baseline gives the individual alpha frequency, and then sham alternates with a binaural beat at
  that frequency, while EEG and ECG are recorded (Capelli and Donati 2025).
params:
  baseline: {default: 5 min, help: The eyes-closed baseline.}
  block:    {default: 60 s, help: Each sham and each beat.}
  cycles:   {default: 5, help: Pairs of sham and beat in each half.}
  break:    {default: 60 s, help: The silence between the halves.}
  carrier:  {default: 250, help: The left ear's pitch during the beat.}
  volume:   {default: 0.5, help: "From 0 to 1, under the speaker's own cap."}
  alpha:    {default: 10.3, help: "Sim: the frequency of the person's alpha rhythm."}
  effect:   {default: 0.25, help: "Sim: the share by which the beat raises it; 0 for none."}
  stream:   {default: null, help: "Live: the amplifier's LSL name. By default the only EEG stream."}
  board:    {default: null, help: "Live: a BrainFlow board, such as cyton, in place of LSL."}
  serial_port: {default: null, help: "Live: that board's port, such as COM3."}
  channels: {default: null, help: "Live: the amplifier's channels to take. By default all."}
  device:   {default: null, help: "Live: the headphones' number or name."}
  ecg_stream:  {default: null, help: "Live: the ECG's LSL name. By default the only one of type ECG."}
  ecg_channel: {default: ECG, help: "Live: the ECG's channel in that stream."}
blocks:
  protocol:
    type: protocol
    in: [individual, scalp]
    phases:
      - phase: baseline
        phases:
          - {phase: rest, duration: $baseline}
          - {phase: fit, until: individual}
      - &half
        phase: cycle
        repeat: $cycles
        phases:
          - {phase: sham, duration: $block}
          - {phase: beat, duration: $block}
      - {phase: break, duration: $break}
      - *half

  # The person.
  eeg: {type: binaural/parts/person, alpha: $alpha, effect: $effect, in: in_beat}
  ecg: {type: ecg_model, rate: 125, unit: uV}

  scalp: {type: select, drop: ["*ECG*", "*EKG*", "*EOG*", "*EMG*"], in: eeg}
  individual:
    type: individual_frequencies
    method: gravity
    theta: false
    collect_from: start/rest
    collect_until: end/rest
    fit_on: end/rest
    in: {in: scalp, control: protocol}

  # Beat: the carrier on the left, IAF above it on the right. Sham: one tone midway, in both ears.
  iaf:         {type: event_value, key: iaf, rate: 20, in: individual}
  midway:      {type: gain, gain: 0.5, offset: $carrier, in: iaf}
  in_sham:     {type: during, phases: sham, rate: 20, in: protocol}
  in_beat:     {type: during, phases: beat, rate: 20, in: protocol}
  sham_volume: {type: gain, gain: $volume, in: in_sham}
  beat_volume: {type: gain, gain: $volume, in: in_beat}
  sham_tone:   {type: tone, in: {volume: sham_volume, frequency: midway}}
  beat_tones:  {type: binaural, carrier: $carrier, in: {volume: beat_volume, beat: iaf}}

  # Only watched, so that a loose ECG electrode is noticed at once.
  heartbeats: {type: r_peaks, in: ecg}
rigs:
  sim: {description: A toy person stands in. This is the default.}
  wav:
    description: The simulation, with its sound in ears.wav (11.5 MB a minute).
    blocks:
      ears: {type: wav_sink, in: [sham_tone, beat_tones]}
  live:
    description: An amplifier, an ECG stream if there is one, and headphones.
    blocks:
      eeg: {type: amplifier, name: $stream, board: $board, serial_port: $serial_port, channels: $channels}
      # A chest strap sends in bursts. The delay lets them arrive without holding up the sound.
      ecg:
        type: lsl_source
        name: $ecg_stream
        kind: ECG
        channels: $ecg_channel
        optional: true
        rate: 125
        interpolate: true
        delay: 1 s
        patience: 0
      ears: {type: speaker, device: $device, in: [sham_tone, beat_tones]}
record: [eeg, ecg, protocol, sham_tone, beat_tones, heartbeats]
