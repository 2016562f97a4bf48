"""An outside scene with a perfect memory in place of a person. It shares no code with flowbci.

    python scene_client.py tcp PORT
    python scene_client.py lsl TASK STIMULI ANSWERS     the three streams' names

It prints what it would draw, as lines of JSON. In a condition called `bar` it presses Esc.
"""

import json
import socket
import sys
import time

REACTION_TIME = 0.25


class Scene:
    def __init__(self, send):
        self.send, self.digits, self.stimuli = send, [], None

    def on_task(self, label, value):
        print(json.dumps([label, value]), flush=True)
        if label == "digit":
            self.send("shown", value["trial"])
            self.digits.append(value["digit"])
            if len(self.digits) > value["back"]:
                word = "yes" if self.digits[-1] == self.digits[-1 - value["back"]] else "no"
                answer = {"trial": value["trial"], "answer": word, "reaction_time": REACTION_TIME}
                self.send("answer", answer)
        elif label == "stop":
            self.digits = []
        elif label == "start/task" and value["condition"] == "bar":
            self.send("key/esc", None)

    def on_stimuli(self, values):
        if not self.digits:
            self.send("key/space", None)
        if values != self.stimuli:
            self.stimuli = values
            print(json.dumps(["stimuli", values]), flush=True)


def over_tcp(port):
    while (connection := socket.socket()).connect_ex(("127.0.0.1", int(port))):
        connection.close()
        time.sleep(0.1)

    def send(label, value):
        connection.sendall(json.dumps({"label": label, "value": value}).encode() + b"\n")

    scene = Scene(send)
    for message in map(json.loads, connection.makefile()):
        if message["type"] == "event":
            scene.on_task(message["label"], message.get("value"))
        elif message["type"] == "sample":
            scene.on_stimuli(message["values"])
        elif message["type"] == "end":
            return


def over_lsl(task, stimuli, answers):
    import pylsl

    # The outlet comes first: the run waits for it before it opens its own.
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo(answers, "Markers", 2, 0, "string", answers))
    scene = Scene(lambda label, value: outlet.push_sample([label, json.dumps(value)]))
    markers, signal = (
        pylsl.StreamInlet(pylsl.resolve_byprop("name", name)[0]) for name in (task, stimuli)
    )
    markers.open_stream()
    while True:
        for label, value in markers.pull_chunk()[0]:
            scene.on_task(label, json.loads(value))
        if values := signal.pull_sample(0.01)[0]:
            scene.on_stimuli(values)


if __name__ == "__main__":
    {"tcp": over_tcp, "lsl": over_lsl}[sys.argv[1]](*sys.argv[2:])
