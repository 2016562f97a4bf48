import pytest

GRAPH = """
    flowbci: 1
    params: {trials: 2}
    blocks:
      protocol:
        type: protocol
        phases:
          - {phase: intro, duration: 0.3}
          - {phase: set, phases: [{phase: <b>trial, duration: 10 min, repeat: $trials}]}
"""


@pytest.mark.slow
def test_the_timeline_follows_the_graph_and_marks_the_running_phase(user, write):
    user.open(write(GRAPH))
    timeline = user.window.timeline
    assert [span.path for span in timeline.spans] == [
        "intro",
        "set",
        "set/<b>trial[1]",
        "set/<b>trial[2]",
    ]
    assert timeline.caption == "20:00 of timed phases"
    user.window.raise_panel(timeline)

    def fills():
        picture = timeline.grab().toImage()
        corners = [timeline.box(span).topRight().toPoint() for span in timeline.spans[2:]]
        return [picture.pixel(corner.x() - 6, corner.y() + 6) for corner in corners]

    assert len(set(fills())) == 1
    user.run("real")
    user.until(lambda: timeline.current == "set/<b>trial[1]")
    assert len(set(fills())) == 2
    user.window.runs.tune("protocol.paused", True)
    user.until(lambda: "(paused)" in timeline.caption)
    user.window.runs.stop()
    user.ending()
    assert timeline.current == ""
