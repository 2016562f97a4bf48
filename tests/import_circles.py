"""An import-linter contract against circles of modules; pyproject.toml names it.

The built-in `acyclic_siblings` misses a circle between a package's `__init__` and one of its own
modules, and one that spans two top-level packages.
"""

import grimp
import networkx as nx
from importlinter import Contract, ContractCheck, fields, output


class NoCircles(Contract):
    """Counts every import, also one in a function or under TYPE_CHECKING."""

    # The one module whose imports under TYPE_CHECKING do not count.
    lazy_facade = fields.StringField()

    def check(self, graph, verbose):
        # `graph` lacks the imports under TYPE_CHECKING.
        whole = grimp.build_graph(*self.session_options["root_packages"], cache_dir=None)
        imports = nx.DiGraph()
        for module in sorted(whole.modules):
            source = graph if module == self.lazy_facade else whole
            for imported in sorted(source.find_modules_directly_imported_by(module)):
                details = source.get_import_details(importer=module, imported=imported)
                imports.add_edge(module, imported, line=details[0]["line_number"])
        circles = [
            [(*step, imports.edges[step]["line"]) for step in nx.find_cycle(imports.subgraph(knot))]
            for knot in nx.strongly_connected_components(imports)
            if len(knot) > 1
        ]
        return ContractCheck(kept=not circles, metadata={"circles": circles})

    def render_broken_contract(self, check):
        for circle in check.metadata["circles"]:
            for importer, imported, line in circle:
                output.print_error(f"{importer} -> {imported} (l.{line})")
            output.new_line()
