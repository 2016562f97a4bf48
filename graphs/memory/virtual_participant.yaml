flowbci: 1
description: >-
  The toy person and an amplifier, for rehearsing. It streams EEG over LSL until it is stopped, and
  on the rig lsl of memory/calibrate or memory/training it also does the task.
params:
  name: {default: virtual_participant, help: The name of the EEG stream.}
blocks:
  task: {type: lsl_markers, name: flowbci_task, optional: true}
  stimuli:
    type: lsl_source
    name: flowbci_stimuli
    optional: true
    stays_valid: true
    channels: [beat_hz, light_hz, bar]
    rate: 20
  tired:     {type: during, phases: condition, rate: 20, in: task}
  person:    {type: toy_person, in: {task: task, stimuli: stimuli, tired: tired}}
  amplifier: {type: lsl_sink, name: $name, kind: EEG, when_stale: send, in: person}
  answers:   {type: lsl_sink, name: flowbci_answers, values: true, when_stale: send, in: person.answers}
