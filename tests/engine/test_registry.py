from flowbci.engine import Block
from flowbci.engine.registry import by_subject, registry, subject
from flowbci_blocks import HEADINGS


def test_every_library_block_has_a_declared_heading():
    library = [b for b in registry().types.values() if b.__module__.startswith("flowbci_blocks.")]
    assert {subject(block) for block in library} == set(HEADINGS.values())


def test_plug_ins_come_after_the_general_headings_and_the_paradigms_last():
    mine = type("Mine", (Block,), {"__module__": "lab.tools.mine"}, name="mine")
    headings = list(by_subject(registry([mine])))
    at = headings.index("tools")
    assert headings[0] == "Sources" and at <= 12
    assert [heading.startswith("Paradigm") for heading in headings[at:]] == [False] + 5 * [True]
