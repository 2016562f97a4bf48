"""The block reference, as Markdown."""

from flowbci.engine.block import Block
from flowbci.engine.reference import ParameterInfo, help_text, parameter_infos, port_lines
from flowbci.engine.registry import Registry, by_subject
from flowbci.report.values import shown


def facts(info: ParameterInfo) -> str:
    """What a parameter allows, its unit and its default."""
    default = "" if info.default in (None, "") else f"default {shown(info.default)}"
    parts = [
        info.allowed,
        info.unit and f"in {info.unit}",
        "required" * info.required,
        default,
        "tunable" * info.tunable,
    ]
    return "; ".join(filter(None, parts))


def _plain(text: str) -> str:
    return text.replace("|", "\\|").replace("*", "\\*")


def _entry(block: type[Block]) -> list[str]:
    inputs, outputs = (", ".join(lines) or "none" for lines in port_lines(block))
    rows = [
        f"| `{i.name}` | {_plain(i.help)} | {_plain(facts(i))} |" for i in parameter_infos(block)
    ]
    table = ["| Parameter | Meaning | Allowed |", "| --- | --- | --- |", *rows, ""] if rows else []
    return [
        f"### {block.type_name}",
        "",
        _plain(help_text(block)),
        "",
        f"Inputs: {inputs}. Outputs: {outputs}.",
        "",
        *table,
    ]


def block_reference(registry: Registry) -> str:
    groups = by_subject(registry)
    lines = [
        "# Block reference",
        "",
        "Generated from the blocks by `flowbci blocks --markdown`.",
        "",
    ]
    lines += ["| Subject | Blocks |", "| --- | --- |"]
    for heading, blocks in groups.items():
        lines.append(
            f"| {heading} | {', '.join(f'[{b.type_name}](#{b.type_name})' for b in blocks)} |"
        )
    lines.append("")
    for heading, blocks in groups.items():
        lines += [
            f"## {heading}",
            "",
            *(line for block in blocks for line in _entry(block)),
        ]
    return "\n".join(lines)
