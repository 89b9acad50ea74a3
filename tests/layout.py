"""Holds the tree to its layers, and refuses folders that include each other in a circle.

usage: layout.py ROOT
"""
import graphlib
import os
import re
import sys
from pathlib import Path, PurePosixPath

Include = tuple[PurePosixPath, PurePosixPath]  # A file, and a header that it includes

PLUGINS = ("architectures", "pde_models", "plugins", "samplers", "tests/plugins")
SOURCES = ("architectures", "framework", "pde_models", "plugins", "samplers", "tests")
PUBLIC = "framework/core/include"

# What the files in a folder may include, of the project's own. The first folder that holds a file decides.
ALLOWED = {
    PUBLIC: (PUBLIC,),
    "framework/core": ("framework/core",),
    "framework/host": ("framework/core", "framework/host"),
    "framework/tools": ("framework",),
    **{folder: ("framework/core", *PLUGINS) for folder in PLUGINS},
}


def read_tree(root: Path) -> dict[PurePosixPath, str]:
    files = (file for folder in SOURCES for file in sorted((root / folder).rglob("*.[ch]pp")))
    return {PurePosixPath(file.relative_to(root)): file.read_text() for file in files}


def includes(tree: dict[PurePosixPath, str]) -> list[Include]:
    """A name means the header beside the file, or else the nearest one whose path ends with it."""
    found = []
    for file, text in tree.items():
        for name in re.findall(r'^\s*#\s*include\s*["<]([^">]+\.hpp)[">]', text, re.MULTILINE):
            beside = PurePosixPath(os.path.normpath(file.parent / name))
            matches = [beside] if beside in tree else [path for path in tree if str(path).endswith("/" + name)]
            if matches:
                found.append((file, max(matches, key=lambda path: len(os.path.commonpath([path, file])))))
    return found


def breaches(edges: list[Include]) -> list[str]:
    faults = []
    for file, header in edges:
        layer = next((folder for folder in ALLOWED if file.is_relative_to(folder)), None)
        if layer and not any(header.is_relative_to(folder) for folder in ALLOWED[layer]):
            faults.append(f"{file} includes {header}, which {layer} may not use")
    return faults


def circles(edges: list[Include]) -> list[str]:
    """Within each folder, every subfolder counts as one unit, and the folder's own files as another."""
    graphs: dict[str, dict[str, dict[str, Include]]] = {}
    for file, header in edges:
        if file.parent == header.parent:
            continue
        shared = os.path.commonpath([file.parent, header.parent])
        depth = len(PurePosixPath(shared).parts) + 1
        user, used = ("/".join(path.parent.parts[:depth]) for path in (file, header))
        graphs.setdefault(shared, {}).setdefault(used, {})[user] = (file, header)
    faults = []
    for graph in graphs.values():
        try:
            graphlib.TopologicalSorter(graph).prepare()
        except graphlib.CycleError as error:
            ring = error.args[1]
            steps = (graph[used][user] for user, used in zip(ring, ring[1:]))
            faults.append("a circle of folders: " + "; ".join(f"{file} includes {header}" for file, header in steps))
    return faults


def faults_of(tree: dict[PurePosixPath, str]) -> list[str]:
    edges = includes(tree)
    return breaches(edges) + circles(edges)


def check_that_faults_are_seen(tree: dict[PurePosixPath, str]) -> None:
    planted = [
        ("may not use", {"plugins/new/a.cpp": '#include "run/run.hpp"'}),
        ("may not use", {"framework/core/new/a.cpp": '#include "../../host/run/run.hpp"'}),
        ("may not use", {f"{PUBLIC}/bbilo/new.hpp": '#include "numerics/dense.hpp"'}),
        ("a circle", {"plugins/new/a.hpp": '#include "in/b.hpp"', "plugins/new/in/b.hpp": '#include "new/a.hpp"'}),
        ("a circle", {"plugins/new/a/a.hpp": '#include "b/b.hpp"', "plugins/new/b/b.hpp": '#include "c/c.hpp"',
                      "plugins/new/c/c.hpp": '#include "a/a.hpp"'}),
    ]
    for expected, files in planted:
        faults = faults_of({path: "" for path in tree} | {PurePosixPath(path): text for path, text in files.items()})
        if len(faults) != 1 or expected not in faults[0]:
            sys.exit(f"the check itself is broken: for {files} it says {faults}")


def main() -> int:
    tree = read_tree(Path(sys.argv[1]))
    check_that_faults_are_seen(tree)
    faults = faults_of(tree)
    print("\n".join(faults) or f"{len(tree)} files keep to the layout")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
