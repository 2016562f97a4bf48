flowbci: 1
description: One visit of upper-alpha neurofeedback (Bucho 2018), with a baseline before and after
params:
  modality: {default: visual, choices: [visual, auditory], help: A sphere; or noise and music.}
  length:
    default: full
    help: The published visit of 44 min, or one of 80 s to try it out.
    choices:
      full:  {rounds: 2, eyes: 1 min, sets: 5, blocks: 3, trial: 1 min, short_rest: 10 s, rest: 15 s}
      short: {rounds: 1, eyes: 10 s, sets: 3, blocks: 1, trial: 5 s, short_rest: 2 s, rest: 2 s}
  channel:    {default: Cz, help: The channel to train.}
  largest:    {default: 400, help: A window with more uV from trough to peak is an artefact.}
  sham:       {default: null, help: Another run's folder; its feedback is given in place of the real one.}
  iaf:        {default: null, carried: true, help: The alpha peak. By default from the first baseline.}
  ltf:        {default: null, carried: true, help: The lower edge of alpha; likewise.}
  htf:        {default: null, carried: true, help: The upper edge of alpha; likewise.}
  range:      {default: null, carried: true, help: The range of the feedback; likewise.}
  percentile: {default: 50, carried: true, help: The threshold as a percentile of today's baseline.}
  learning:   {default: 1, help: "Sim: how fast the toy person learns; 0 for a non-learner."}
  skill:      {default: 0, carried: true, help: "Sim: what the toy person has kept from earlier visits."}
  recording:  {default: null, help: "Replay: the recording to play."}
  stream:     {default: null, help: "Live: the amplifier's LSL name. By default the only EEG stream."}
  board:      {default: null, help: "Live: a BrainFlow board, such as cyton, in place of LSL."}
  serial_port: {default: null, help: "Live: that board's port, such as COM3."}
  music:      {default: null, help: "Live: a WAV file. By default, music that we synthesise."}
  monitor:    {default: 1, help: "Live: the monitor's number or name."}
  windowed:   {default: false, help: "Live: use a small window, to rehearse."}
  pause_key:  {default: null, help: The event that pauses; key/p on the live rig.}
blocks:
  protocol:
    type: protocol
    pause_on: $pause_key
    in: [heard, windows.ungated]  # it waits while the electrode is dead, but not for a blink
    phases:
      - phase: baseline
        phases:
          - phase: round
            repeat: $length.rounds
            phases:
              - {phase: open, duration: $length.eyes, text: +}
              - {phase: closed, duration: $length.eyes, text: Close your eyes}
          - {phase: fitting, until: baseline, at_least: $length.short_rest, text: Open your eyes}
      - phase: set
        repeat: $length.sets
        between: {phase: rest, duration: $length.rest}
        phases:
          - phase: block
            repeat: $length.blocks
            between: {phase: rest, duration: $length.rest}
            phases:
              - {phase: trial, duration: $length.trial, repeat: 2, between: {phase: rest, duration: $length.short_rest}}
      - phase: after
        repeat: $length.rounds
        phases:
          - {phase: open_after, duration: $length.eyes, text: +}
          - {phase: closed_after, duration: $length.eyes, text: Close your eyes}

  eeg:
    type: alpha/parts/person
    learning: $learning
    skill: $skill
    in: {phases: protocol, feedback: feedback, training: training}
  windows:   {type: alpha/parts/clean, channel: $channel, largest: $largest, in: eeg}
  amplitude: {type: alpha/parts/amplitude, in: windows}

  calibration:
    type: calibration
    iaf: $iaf
    ltf: $ltf
    htf: $htf
    in: {eeg: windows.channel, amplitude: amplitude, phases: protocol}
  heard: {type: merge_events, in: [calibration.baseline]}

  # Feedback: relative upper-alpha amplitude against the threshold, in trials.
  training: {type: during, phases: trial, in: protocol}
  raua:     {type: relative_amplitude, in: {in: amplitude, edges: calibration.band}}
  rule:
    type: threshold_rule
    percentile: $percentile
    range: $range
    in: {in: raua, baseline: calibration.baseline, phases: protocol, valid: training}
  feedback: {type: sham, run: $sham, in: {in: rule, gate: training}}
  mapped:   {type: feedback_map, in: feedback}

  outcomes:
    type: outcomes
    in: {amplitude: amplitude, band: calibration.band, phases: protocol}
subgraphs:
  # The band from both baselines, and then the distribution with eyes open.
  calibration:
    params: {iaf: null, ltf: null, htf: null}
    inputs: [eeg, amplitude, phases]
    outputs: {band: band, baseline: baseline}
    blocks:
      band:
        type: alpha_band
        iaf: $iaf
        ltf: $ltf
        htf: $htf
        collect_from: [start/open, start/closed]
        collect_until: [end/open, end/closed]
        fit_on: start/fitting
        in: {in: eeg, control: phases}
      cues: {type: merge_events, in: [phases, band]}
      baseline:
        type: baseline_statistics
        collect_from: start/open
        collect_until: end/open
        fit_on: band
        in: {in: amplitude, control: cues}
  outcomes:
    inputs: [amplitude, band, phases]
    blocks:
      bands:
        type: relative_amplitude
        bands: {upper_alpha: [iaf, htf], lower_alpha: [ltf, iaf], alpha: [ltf, htf], theta: [4, ltf], beta: [htf, 30]}
        in: {in: amplitude, edges: band}
      trial:      {type: during, phases: trial, in: phases}
      set_means:  {type: phase_means, per: set, in: {in: bands, phases: phases, valid: trial}}
      after_open: {type: phase_means, per: open_after, in: {in: bands, phases: phases}}
  visual:
    params: {monitor: 1, windowed: false, music: null}
    inputs: [size, below, above, training]
    blocks:
      sphere: {type: sphere, monitor: $monitor, windowed: $windowed, in: {in: size, good: above, visible: training}}
  auditory:
    params: {monitor: 1, windowed: false, music: null}
    inputs: [size, below, above, training]
    blocks:
      noise:      {type: sound_noise, in: below}
      music:      {type: music, path: $music, in: above}
      headphones: {type: speaker, in: [noise, music]}
rigs:
  sim: {description: A toy person stands in for the participant. This is the default.}
  replay:
    description: A recording plays through the protocol, and ends the run if it is shorter.
    blocks:
      eeg: {type: file_source, path: $recording}
  live:
    description: An amplifier, a screen, and headphones for auditory feedback. P pauses.
    params: {pause_key: key/p}
    blocks:
      eeg:    {type: amplifier, name: $stream, board: $board, serial_port: $serial_port}
      screen: {type: text, monitor: $monitor, windowed: $windowed, in: protocol.text}
      heard:  {type: merge_events, in: [calibration.baseline, screen]}
      output:
        type: $modality
        monitor: $monitor
        windowed: $windowed
        music: $music
        in: {size: mapped.size, below: mapped.below, above: mapped.above, training: training}
      outside: {type: lsl_sink, name: alpha_feedback, in: feedback}
record: [eeg, raua, feedback, training, protocol, {size: mapped.size, noise_volume: mapped.below, music_volume: mapped.above}]
carry: {iaf: iaf, ltf: ltf, htf: htf, range: range, percentile: next_percentile, skill: skill_kept}
