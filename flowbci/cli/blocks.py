from typing import TYPE_CHECKING, Annotated

import typer

from flowbci.cli.options import PluginOption
from flowbci.cli.output import print_pairs, print_wrapped

if TYPE_CHECKING:
    from flowbci.engine import Block


def command(
    name: Annotated[
        str | None, typer.Argument(metavar="[TYPE]", help="The type to describe.")
    ] = None,
    markdown: Annotated[
        bool, typer.Option("--markdown", help="Print the whole reference.")
    ] = False,
    plugins: PluginOption = None,
) -> None:
    """List the block types, or describe one."""
    from flowbci.engine.reference import summary_line
    from flowbci.engine.registry import by_subject, registry
    from flowbci.report.block_reference import block_reference

    known = registry(plugins or ())
    if name is not None:
        _describe(known.find(name))
        return
    if markdown:
        print(block_reference(known), end="")
        return
    for heading, blocks in by_subject(known).items():
        print(heading)
        lines = [(block.type_name, summary_line(block)) for block in blocks]
        print_pairs(lines, column=max(map(len, known.types)))
    print(*known.broken, "\n`flowbci blocks TYPE` shows a block's ports and parameters.", sep="\n")


def _describe(block: "type[Block]") -> None:
    from flowbci.engine.reference import help_text, parameter_infos, port_lines
    from flowbci.report.block_reference import facts

    print_wrapped(f"{block.type_name}: {help_text(block)}")
    inputs, outputs = port_lines(block)
    print()
    print_pairs(
        [("Inputs", ", ".join(inputs) or "none"), ("Outputs", ", ".join(outputs) or "none")], 0
    )
    rows = [(info.name, f"{info.help} ({facts(info)})") for info in parameter_infos(block)]
    if rows:
        print("\nParameters")
        print_pairs(rows)
