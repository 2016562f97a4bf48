"""The block types there are: those of installed packages, and of plug-in files."""

import hashlib
import importlib.util
import pkgutil
import sys
import traceback
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cache, partial
from importlib import import_module
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any

from flowbci.engine.block import Block
from flowbci.errors import InputError, nearest, quoted
from flowbci.graph.values import existing_file


@dataclass
class Registry:
    types: dict[str, type[Block]] = field(default_factory=dict)
    broken: list[str] = field(default_factory=list)  # installed plug-ins that did not load

    def add(self, block: type[Block]) -> None:
        if (known := self.types.setdefault(block.type_name, block)) is not block:
            raise InputError(
                f"the block type '{block.type_name}' of {block.__qualname__} is already taken by "
                f"{known.__module__}.{known.__qualname__}; give it another name"
            )

    def find(self, name: str) -> type[Block]:
        if name not in self.types:
            advice = nearest(name, self.types) or " A block of your own needs --plugin FILE."
            message = f"unknown type {quoted(name)}.{advice} `flowbci blocks` lists the types."
            raise InputError(" ".join([message, *self.broken]))
        return self.types[name]


PARADIGM = "Paradigm"  # headings that begin with this come last


def _headings(block: type[Block]) -> dict[str, str]:
    return getattr(sys.modules.get(block.__module__.partition(".")[0]), "HEADINGS", {})


def subject(block: type[Block]) -> str:
    """The heading that a block is listed under: what its top-level package's `HEADINGS` has for
    its sub-package, or else that sub-package's name."""
    package, *rest = block.__module__.split(".")
    for depth in range(len(rest), 0, -1):
        if heading := _headings(block).get(".".join(rest[:depth])):
            return heading
    return rest[0] if rest else "Plug-ins" if package.startswith("_flowbci_") else package


def by_subject(registry: Registry) -> dict[str, list[type[Block]]]:
    """The library's general headings, then those of plug-ins, then the paradigms."""
    declared = [heading for one in registry.types.values() for heading in _headings(one).values()]
    groups: dict[str, list[type[Block]]] = {heading: [] for heading in declared}
    for name in sorted(registry.types):
        groups.setdefault(subject(registry.types[name]), []).append(registry.types[name])
    order = sorted(groups, key=lambda heading: heading.startswith(PARADIGM))
    return {heading: groups[heading] for heading in order if groups[heading]}


def _blocks_in(found: Any, broken: list[str]) -> Iterator[type[Block]]:
    """The block classes in a class, a module, or a package and all its modules."""
    if not isinstance(found, ModuleType):
        yield found
        return
    for value in list(vars(found).values()):
        is_block = isinstance(value, type) and issubclass(value, Block)
        if is_block and value.type_name and value.__module__ == found.__name__:
            yield value
    for child in pkgutil.iter_modules(getattr(found, "__path__", ())):
        if not child.name.startswith("_"):
            yield from _loaded(
                name := f"{found.__name__}.{child.name}", partial(import_module, name), broken
            )


def _loaded(name: str, load: Callable[[], Any], broken: list[str]) -> Iterator[type[Block]]:
    """One broken package or module must not take the others down."""
    try:
        found = load()
    except Exception as error:
        broken.append(f"The plug-in '{name}' failed to load: {error!r}.")
    else:
        yield from _blocks_in(found, broken)


@cache
def _installed() -> Registry:
    registry = Registry()
    # Ours go first, so that a clash of names is the other package's.
    entries = entry_points(group="flowbci.blocks")
    for entry in sorted(entries, key=lambda entry: entry.value != "flowbci_blocks"):
        for block in _loaded(entry.value, entry.load, registry.broken):
            try:
                registry.add(block)
            except (InputError, AttributeError) as error:
                registry.broken.append(f"The plug-in '{entry.value}' is left out: {error}.")
    return registry


def _import_file(path: Path) -> ModuleType:
    name = "_flowbci_" + hashlib.sha256(bytes(path) + path.read_bytes()).hexdigest()[:16]
    if name in sys.modules:
        return sys.modules[name]
    spec = importlib.util.spec_from_file_location(name, path)
    if spec is None or spec.loader is None:
        raise InputError(f"{path}: a plug-in must be a .py file")
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except Exception as error:
        del sys.modules[name]
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(path)]
        line = lines[-1] if lines else getattr(error, "lineno", 1)
        raise InputError(f"{path}:{line}: {type(error).__name__}: {error}") from error
    return module


def registry(plugins: Iterable[str | Path | type[Block]] = ()) -> Registry:
    """The installed blocks, plus those of the given files and classes."""
    result = Registry(dict(_installed().types), list(_installed().broken))
    for plugin in plugins:
        source = plugin if isinstance(plugin, type) else _import_file(existing_file(str(plugin)))
        blocks = [block for block in _blocks_in(source, result.broken) if block.type_name]
        if not blocks:
            example = 'class Mine(Block, name="mine")'
            raise InputError(f"{plugin} defines no block type. Name one like this: {example}")
        for block in blocks:
            result.add(block)
    return result
