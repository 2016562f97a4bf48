flowbci: 1
description: Measure the time from a command to the photodiode's answer, and whether it grows
params:
  delay:      {default: 30 ms, help: The delay of the simulated screen.}
  stream:     {default: null, help: "Live: the amplifier's LSL name. By default the only EEG stream."}
  board:      {default: null, help: "Live: a BrainFlow board, such as cyton, in place of LSL."}
  serial_port: {default: null, help: "Live: that board's port, such as COM3."}
  photodiode: {default: photodiode, help: "Live: the photodiode's channel."}
  monitor:    {default: 1, help: "Live: the monitor's number or name."}
  windowed:   {default: false, help: "Live: use a small window, to rehearse."}
duration: 1 min
blocks:
  # The period is no whole number of frames, so commands fall at every point of a frame.
  command: {type: schedule, points: [[0, 0], [0.8, 1]], repeat: 1.007 s}
  flash:   {type: ssvep_stimulus, in: command}
  light:   {type: delay, time: $delay, in: flash}
  latency: {type: latency, in: {command: command, sensor: light}}
rigs:
  sim: {description: A delay stands in for the screen. This is the default.}
  live:
    description: The real screen, with a photodiode on the bottom right corner.
    blocks:
      light:  {type: amplifier, name: $stream, board: $board, serial_port: $serial_port, channels: $photodiode, unchecked: $photodiode}
      flash:  {type: checkerboard, monitor: $monitor, windowed: $windowed, publish: flowbci_screen, in: command}
record: [command, light]
