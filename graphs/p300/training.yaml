flowbci: 1
description: >-
  A visit of P300 speller training, in which a rule makes each run harder or easier by its number
  of repetitions (Noble 2024).
params:
  rule:        {default: ilc, choices: [ilc, benchmark, random], help: How the repetitions are adapted.}
  penalty:     {default: 1, help: "ILC: the rise when all is wrong, over the fall when all is right."}
  step:        {default: 0.5, help: "ILC: the share by which repetitions fall after no error."}
  word_list:   {default: standard, choices: [standard, variant], help: Which words to train on.}
  dot_test:    {default: false, help: Test attention with random dots before and after.}
  repetitions: {default: 12, help: The repetitions of the runs that are not adapted.}
  initial:     {default: 10, help: The repetitions of the first training run.}
  pass_mark:   {default: 2, help: The letters that the check must get right. 0 lets anyone pass.}
  calibration: {default: [THE, QUICK], help: The words that train the classifier.}
  check:       {default: DOG, help: The word that checks it.}
  retry:       {default: FOX, help: "The word that checks it again, after retraining."}
  standard:    {default: [BEAUTIFUL, BEAUTIFUL, BEAUTIFUL, BEAUTIFUL, BEAUTIFUL], help: One word list.}
  variant:     {default: [WIZARD, HUMBLE, JOKERS, UNLOCK, THRIVE, JUNGLE, SHADOW, FROZEN], help: The other.}
  final:       {default: [DANCE], help: The words after the training.}
  free:        {default: [], help: "Free spelling at the end, a ? for each letter: ['?????']."}
  grid:        {default: [ABCDEF, GHIJKL, MNOPQR, STUVWX, YZ1234, 56789_], help: The speller's rows.}
  channels:    {default: null, help: The channels to use. By default all but triggers.}
  rest:        {default: 2 s, help: "How long it waits for the space bar between runs; null is for ever."}
  p300:        {default: 12, help: "Sim: the P300's height at Pz in uV. 12 is good; 3 is poor, and needs pass_mark=0."}
  noise:       {default: 8, help: "Sim: SD of the background EEG in uV."}
  intends:     {default: HELLO, help: "Sim: what the person wants in free spelling."}
  stream:      {default: null, help: "Live: the amplifier's LSL name. By default the only EEG stream."}
  board:       {default: null, help: "Live: a BrainFlow board, such as cyton, in place of LSL."}
  serial_port: {default: null, help: "Live: that board's port, such as COM3."}
  monitor:     {default: 1, help: "Live: the monitor's number or name."}
  windowed:    {default: false, help: "Live: use a small window, to rehearse."}
  distance:    {default: 60, help: "Live: from the eyes to the screen, in cm."}
  screen_height: {default: null, help: "Live: the picture's height in cm. By default what the monitor says."}
blocks:
  protocol:
    type: protocol
    pause_on: key/p
    resolution: 250 ms
    phases:
      - phase: dots_before
        when: $dot_test
        values: {stage: before}
        phases: &dot_test
          - phase: ready
            until: key/space
            duration: $rest
            text: >-
              Look at the red point. When some dots drift left or right, press that arrow key.
              Press space to begin.
          - {phase: dots, until: dots_done}
      - phase: calibration
        each: {word: $calibration}
        values: {stage: calibration, feedback: false}
        phases: &run
          - &ready
            phase: ready
            until: key/space
            duration: $rest
            text: >-
              The next word is {word}. Look at each blue letter, and count its flashes.
              Press space to begin.
          - &spelling {phase: spelling, until: spelled}
      - {phase: fit, until: classifier, text: One moment.}
      - phase: check
        values: {stage: check, word: $check}
        phases:
          - *ready
          - *spelling
          - phase: refit
            when: &failed {result: spelled, key: right, below: $pass_mark}
            until: classifier
            text: One moment.
      - phase: retry
        when: *failed
        values: {stage: check, word: $retry}
        phases:
          - *ready
          - *spelling
          - {phase: stop, when: *failed, stop: the classifier failed its check twice}
      - phase: training
        when: {result: standard}
        each: {word: $standard}
        values: &adaptive {stage: training, adaptive: true}
        phases: *run
      - {phase: variant, when: {result: variant}, each: {word: $variant}, values: *adaptive, phases: *run}
      - {phase: final, each: {word: $final}, values: {stage: final}, phases: *run}
      - phase: free
        each: {word: $free}
        values: {stage: free}
        phases:
          - phase: ready
            until: key/space
            duration: $rest
            text: Spell what you like. Look at each letter, and count its flashes. Press space to begin.
          - *spelling
      - {phase: dots_after, when: $dot_test, values: {stage: after}, phases: *dot_test}
    in: [word_list, speller.results, classifier.fitted, trials, keys, eeg]
  word_list: {type: markers, at: [[0, $word_list]]}
  keys:      {type: merge_events, labels: key/*, in: [screen]}

  # The loop: the rule sets the repetitions, the speller flashes, the person responds, the
  # classifier scores, and the accuracy goes back to the rule.
  difficulty:
    type: difficulty
    rule: $rule
    initial: $initial
    penalty: $penalty
    step: $step
    in: speller.results
  speller:
    type: speller
    grid: $grid
    repetitions: $repetitions
    words: [$calibration, $check, $retry, $standard, $variant, $final, $free]
    in: {protocol: protocol, decisions: letters, repetitions: difficulty}
  screen:    {type: simulated_grid, in: speller}
  amplifier: {type: p300/parts/person, p300: $p300, noise: $noise, intends: $intends, grid: $grid, in: screen}
  eeg:       {type: select, channels: $channels, drop: ["*photo*", "*diode*", "*trig*", "*stim*", "*status*"], in: amplifier}
  band:      {type: filter, band: [1, 20], order: 4, settle: true, in: eeg}
  flashes:   {type: speller_targets, grid: $grid, in: screen}
  epochs:    {type: epochs, window: [0, 0.6], labels: [target/*, nontarget/*, unknown/*], in: {in: band, markers: flashes}}
  features:  {type: decimate_epochs, rate: 60, in: epochs}
  classifier:
    type: classifier
    components: 3
    collect_from: [start/calibration, start/check]
    collect_until: [end/calibration, end/check]
    fit_on: [start/fit, start/refit]
    in: {in: features, control: protocol}
  letters: {type: speller_decision, grid: $grid, in: {scores: classifier, markers: flashes}}

  # The outcomes of each stage.
  results:   {type: spelling_results, in: speller.results}
  baselined:
    type: epochs
    window: [-0.15, 0.6]
    baseline: [-0.15, 0]
    labels: [target/*, nontarget/*]
    in: {in: band, markers: flashes}
  rejected:  {type: reject_epochs, limit: 75, in: baselined}
  averages:  {type: average_epochs, in: {in: rejected, protocol: protocol}}
  erp:       {type: erp_measures, labels: target/*, window: [0.15, 0.55], in: averages}
  alpha_power:
    type: epoch_power
    labels: nontarget/*/after_nontarget
    band: [7, 12]
    window: [0, 0.15]
    in: {in: rejected, protocol: protocol}

  # The attention test.
  trials:   {type: dot_trials, in: protocol}
  observer: {type: simulated_observer, in: trials}
  dots:     {type: dot_score, in: {screen: observer, trials: trials, protocol: protocol}}
rigs:
  sim: {description: "A model stands in for the person, and no key is needed. This is the default."}
  live:
    description: An amplifier, and the speller on a screen. Space starts a run, and p pauses.
    params: {rest: null}
    blocks:
      amplifier: {type: amplifier, name: $stream, board: $board, serial_port: $serial_port}
      spelling:  {type: during, phases: spelling, rate: 100, in: protocol}
      testing:   {type: during, phases: dots, rate: 100, in: protocol}
      screen:
        type: speller_grid
        grid: $grid
        monitor: $monitor
        windowed: $windowed
        distance: $distance
        screen_height: $screen_height
        publish: flowbci_speller
        in: {in: speller, visible: spelling}
      observer:
        type: dot_motion
        monitor: $monitor
        windowed: $windowed
        distance: $distance
        screen_height: $screen_height
        in: {in: trials, visible: testing}
      instructions: {type: text, monitor: $monitor, windowed: $windowed, in: protocol.text}
record: [amplifier, screen, protocol, letters, {scores: classifier}, {runs: speller.results}, difficulty]
