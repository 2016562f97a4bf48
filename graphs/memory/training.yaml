flowbci: 1
description: >-
  The n-back task under six conditions in shuffled order, with beats and pulsed light that adapt to
  the working-memory level (D'Amato and Fazio 2024). Without a model it calibrates first.
params:
  conditions:
    default: &all [none, constant_beat, adaptive_beat, adaptive_light, bar, bar_and_beat]
    help: The conditions to run.
  length:
    default: full
    help: The published 3.5 min for each condition, or 50 s to try it out.
    choices:
      full:  {practice: 20 s, baseline: 100 s, calibration: 120 s, break: 30 s, rest: 60 s, task: 60 s}
      short: {practice: 10 s, baseline: 20 s, calibration: 20 s, break: 5 s, rest: 5 s, task: 20 s}
  model:     {default: null, carried: true, help: The fit of the level that memory/calibrate saved.}
  iaf:       {default: null, carried: true, help: That calibration's alpha frequency.}
  itf:       {default: null, carried: true, help: That calibration's theta frequency.}
  music:     {default: null, help: "A WAV file. By default, music that we synthesise."}
  music_in:
    default: &beats [constant_beat, adaptive_beat, bar_and_beat]
    help: The conditions with music.
  channels:  {default: null, help: "Live: the EEG channels to take. By default all."}
  stream:    {default: null, help: "Live: the amplifier's LSL name. By default the only EEG stream."}
  board:     {default: null, help: "Live: a BrainFlow board, such as cyton, in place of LSL."}
  serial_port: {default: null, help: "Live: that board's port, such as COM3."}
  monitor:   {default: 1, help: "Live: the monitor's number or name."}
  windowed:  {default: false, help: "Live: use a small window, to rehearse."}
  port:      {default: 5600, help: "TCP: the port that the scene connects to."}
  ready_for: {default: 2 s, help: How long instructions wait for Space. With a person they wait for ever.}
  pause_key: {default: null, help: The event that pauses; key/p with a person.}
blocks:
  plan: {type: session_plan, conditions: $conditions, known: *all, model: $model, iaf: $iaf, itf: $itf}
  protocol:
    type: protocol
    pause_on: $pause_key
    in: [plan, answers, memory.fitted, memory.scalp]
    phases:
      - phase: introduction
        phases:
          - phase: ready
            until: key/space
            duration: $ready_for
            text: "Digits will appear one by one. Answer yes if a digit is the same as the one two before it (2-back), and otherwise no.\n\nPress Space to practise."
          - {phase: practice, duration: $length.practice, values: {back: 2, condition: practice}}
      - phase: calibration
        when: {result: plan, key: calibrate, equals: true}
        values: {condition: calibration}
        phases:
          - &ready {phase: ready, until: key/space, duration: $ready_for, text: "Rest and look at the cross. 2-back follows.\n\nPress Space."}
          - {phase: calibration_rest, duration: $length.baseline, text: +}
          - {phase: calibration_task, duration: $length.calibration, values: {back: 2}}
          - &break {phase: break, duration: $length.break, text: "Rest. Next, compare each digit with the one three before it (3-back)."}
          - {phase: calibration_task, duration: $length.calibration, values: {back: 3}}
          - {phase: fitting, until: level, text: One moment}
      - phase: condition
        each: {condition: $conditions}
        shuffle: true
        phases:
          - *ready
          - {phase: rest, duration: $length.rest, text: +}
          - {phase: task, duration: $length.task, values: {back: 2}}
          - *break
          - {phase: task, duration: $length.task, values: {back: 3}}

  # The task, and the person. The toy is fresh in a calibration and tired in the conditions.
  digits:  {type: n_back, in: protocol}
  tired:   {type: during, phases: condition, rate: 20, in: protocol}
  eeg:     {type: toy_person, in: {task: digits, stimuli: stimuli, tired: tired}}
  answers: {type: merge_events, in: [eeg.answers]}
  score:   {type: n_back_score, in: {task: digits, answers: answers, phases: protocol}}

  # The working-memory level, and what the calibration found.
  memory:    {type: memory/parts/calibration, model: $model, in: {eeg: eeg, scores: score, phases: protocol}}
  threshold: {type: event_value, key: threshold, in: memory.fitted}
  iaf:       {type: event_value, key: iaf, initial: $iaf, in: memory.peaks}
  itf:       {type: event_value, key: itf, initial: $itf, in: memory.peaks}

  # The controllers. Outside its conditions, each stays at its start.
  beat_search:
    type: frequency_search
    range: [9, 13]
    during: task
    conditions: [adaptive_beat, bar_and_beat]
    in: {level: memory, threshold: threshold, start: iaf, phases: protocol}
  light_search:
    type: frequency_search
    range: [4, 8]
    during: task
    conditions: adaptive_light
    in: {level: memory, threshold: threshold, start: itf, phases: protocol}

  # The stimuli, during tasks only.
  beat_on:  {type: in_condition, phases: task, conditions: *beats, rate: 20, in: protocol}
  music_on: {type: in_condition, phases: task, conditions: $music_in, rate: 20, in: protocol}
  light_on: {type: in_condition, phases: task, conditions: adaptive_light, rate: 20, in: protocol}
  bar_on:   {type: in_condition, phases: task, conditions: [bar, bar_and_beat], rate: 20, in: protocol}
  beat_hz:  {type: gated, in: {value: beat_search, gate: beat_on}}
  light_hz: {type: gated, in: {value: light_search, gate: light_on}}
  fill:     {type: gated, in: {value: memory, gate: bar_on}}
  together: {type: merge, in: [beat_hz, light_hz, bar_on, fill]}
  stimuli:  {type: select, rename: [beat_hz, light_hz, bar, level], in: together}

  beat_volume:  {type: gain, gain: 0.3, in: beat_on}
  music_volume: {type: gain, gain: 0.6, in: music_on}
  beat:  {type: binaural, carrier: 400, in: {volume: beat_volume, beat: beat_search}}
  music: {type: music, path: $music, in: music_volume}
subgraphs:
  gated:
    inputs: [value, gate]
    outputs: {out: gated}
    blocks:
      held:  {type: hold, in: value}
      gated: {type: multiply, in: [held, gate]}
rigs:
  sim: {description: A toy person stands in for the participant. This is the default.}
  listen:
    description: As sim, and what the toy hears is saved as ears.wav (11.5 MB a minute).
    blocks:
      ears: {type: wav_sink, in: [beat, music]}
  live:
    description: An amplifier, a screen and headphones. The arrow keys answer, and P pauses.
    params: &person {ready_for: null, pause_key: key/p}
    blocks:
      tired:   null
      eeg:     &amplifier {type: amplifier, name: $stream, board: $board, serial_port: $serial_port, channels: $channels}
      ears:    &headphones {type: speaker, in: [beat, music]}
      answers: {type: n_back_scene, monitor: $monitor, windowed: $windowed, in: {task: digits, scores: score}}
      words:   {type: text, monitor: $monitor, windowed: $windowed, in: protocol.text}
      light:   {type: pulsed_light, monitor: $monitor, windowed: $windowed, in: light_hz}
      bar:     {type: bar, monitor: $monitor, windowed: $windowed, in: {in: fill, visible: bar_on}}
  tcp:
    description: As live, but another program draws the scene, over TCP.
    params: *person
    blocks:
      tired:    null
      eeg:      *amplifier
      ears:     *headphones
      light:    &light {type: outside_light, in: light_hz}
      together: &together {type: merge, in: [beat_hz, light, bar_on, fill]}
      task:     &task {type: merge_events, in: [protocol, protocol.text, score, digits]}
      answers:  {type: memory/parts/tcp_scene, port: $port, in: {task: task, stimuli: stimuli}}
  lsl:
    description: As live, but another program draws the scene, over LSL.
    params: *person
    blocks:
      tired:    null
      eeg:      *amplifier
      ears:     *headphones
      light:    *light
      together: *together
      task:     *task
      answers:  {type: memory/parts/lsl_scene, in: {task: task, stimuli: stimuli}}
record:
  - eeg
  - level: memory
  - stimuli
  - beat
  - beat_decisions: beat_search.decisions
  - light_decisions: light_search.decisions
  - protocol
  - digits
  - answers
  - score
