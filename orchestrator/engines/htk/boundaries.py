"""Training Sethy and Narayanan's boundary HMM as they did: HHEd ties its states, and HERest estimates them.

Each half and the central state are models of their own, named as triphones: `l3-a`, `l3-c+r5` and `z+r5`.
"""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from orchestrator.core.arrays import Floats, Positions
from orchestrator.engines.boundaries import PASSES, Regions, TiedState, TrainedStates, first_moves, parts
from orchestrator.engines.htk.tools import Folder, ToolError, render
from orchestrator.engines.store import Excerpt
from orchestrator.formats.htk_features import format_features

_BASES = "acz"
_MODELS = "models.mmf"
_Trees = Mapping[str, Sequence[tuple[int, str, str]] | str]
"""By base and state, such as `a[2]`: the question, no and yes of each node, or the name of the only leaf."""


def train(regions: Regions, root: Path, *, min_leaf: int) -> TrainedStates:
    folder = Folder(root, "boundaries")
    count, states, size = regions.frames.shape
    (left, of_left), (right, of_right) = _phones(regions, "left", "l{}-*"), _phones(regions, "right", "*+r{}")
    names = [name for i, j in zip(left, right, strict=True) for name in (f"l{i}-a", f"l{i}-c+r{j}", f"z+r{j}")]
    data = folder.file("regions.htk")
    (folder.root / data).write_bytes(format_features(regions.frames.reshape(-1, size), step=30_000, kind="USER"))
    sides = parts(states)
    excerpts = [Excerpt(data, b * states + p.start, b * states + p.stop) for b in range(count) for p in sides]
    labels = folder.write("labels.mlf", render("transcripts.mlf", transcripts=enumerate([name] for name in names)))
    script = folder.write("data.scp", render("excerpts.scp", excerpts=enumerate(excerpts)))
    models = folder.write("models.list", "".join(f"{name}\n" for name in sorted(set(names))))
    config = folder.write("update.conf", render("update.conf"))

    def estimate(source: str, target: Folder, *options: str) -> str:
        result = target.file(_MODELS)
        inputs = ("-C", config, "-I", labels, "-L", "labels", "-S", script, "-H", source)
        printed = target.run("HERest", "-m", 1, *options, *inputs, "-M", target.name, models)
        # HERest ends with status 0 after skipping data.
        if printed.count("Utterance prob per frame") != len(names):
            raise ToolError(f"HERest left out some boundaries; see {folder.root / target.file('HERest.log')}")
        return result

    lengths = {base: part.stop - part.start for base, part in zip(_BASES, sides, strict=True)}
    rigid = {base: _transitions(np.tile([0, 1, 0], (length, 1))) for base, length in lengths.items()}
    flat = render(
        "boundaries.mmf",
        models=[(name, _base(name)) for name in sorted(set(names))],
        transitions=rigid,
        floor=regions.variance_floor.tolist(),
    )
    statistics = (folder / "1-untied").file("statistics")
    untied = estimate((folder / "0-flat").write(_MODELS, flat), folder / "1-untied", "-s", statistics)
    tying = folder / "2-tied"
    edits = render(
        "boundaries.hed",
        min_leaf=min_leaf,
        statistics=statistics,
        questions=of_left | of_right,
        lengths=lengths,
        trees=tying.file("trees"),
    )
    tying.run("HHEd", "-H", untied, "-M", tying.name, tying.write("tie.hed", edits), models)
    trees, tied = _parse_trees(tying.read("trees")), tying.read(_MODELS)
    per_frame = _states(tied, trees, lengths)

    moves = {base: _transitions(first_moves(lengths[base])) for base in "az"}
    opened = re.sub(
        r'(~t "([az])"\s*<TRANSP> \d+)[^~<]*',
        lambda found: "\n".join([found[1], *(" ".join(map(str, row)) for row in moves[found[2]]), ""]),
        tied,
    )
    current = (folder / "3-skips").write(_MODELS, opened)
    for number in range(PASSES):
        current = estimate(current, folder / f"4-pass{number + 1}")
    final = (folder.root / current).read_text("ascii")
    return TrainedStates(per_frame, _states(final, trees, lengths), [_moves(final, base) for base in "az"])


def _parse_trees(text: str) -> _Trees:
    """What HHEd's ST writes. A node's number is minus its position."""
    trees: dict[str, Sequence[tuple[int, str, str]] | str] = {}
    for name, nodes, leaf in re.findall(r'^\s*(\w\[\d+\])\s*(?:\{([^}]*)\}|"(\w+)")', text, re.MULTILINE):
        rows = sorted((line.split() for line in nodes.strip().splitlines()), key=lambda row: -int(row[0]))
        trees[name] = leaf or [(int(q.strip("'\"q")), no.strip('"'), yes.strip('"')) for _, q, no, yes in rows]
    return trees


def _phones(regions: Regions, side: str, pattern: str) -> tuple[Positions, dict[int, list[str]]]:
    """A number for each boundary's phone on one side, and for each question the models that answer it with yes."""
    asked = np.flatnonzero(regions.asked(side))
    kinds, numbers = np.unique(regions.answers[:, asked], axis=0, return_inverse=True)
    patterns = {int(q): [*map(pattern.format, np.flatnonzero(yes))] for q, yes in zip(asked, kinds.T, strict=True)}
    return numbers.ravel(), {question: found for question, found in patterns.items() if found}


def _base(name: str) -> str:
    return name.rpartition("-")[2][0]


def _transitions(moves: Floats) -> list[list[float]]:
    """HTK's matrix, which has a state for entering and one for leaving."""
    size = len(moves)
    matrix = np.zeros((size + 2, size + 3))
    matrix[0, 1] = 1
    for state, row in enumerate(moves, 1):
        matrix[state, state : state + 3] = row
    return matrix[:, :-1].tolist()


def _moves(models: str, base: str) -> Floats:
    size, *values = re.findall(rf'~t "{base}"\s*<TRANSP>([^~<]*)', models)[0].split()
    matrix = np.pad(np.array(values, float).reshape(int(size), -1), (0, 1))
    return np.array([matrix[state, state : state + 3] for state in range(1, int(size) - 1)])


def _states(models: str, trees: _Trees, lengths: Mapping[str, int]) -> list[TiedState]:
    found = re.findall(r'~s "(\w+)"\s*<MEAN> \d+([^<]*)<VARIANCE> \d+([^<~]*)', models)
    gaussians = {name: [means.split(), variances.split()] for name, means, variances in found}
    states = []
    for base, length in lengths.items():
        for state in range(2, length + 2):
            tree = trees[f"{base}[{state}]"]
            leaves: list[list[list[str]]] = []
            nodes, waiting = [], [tree if isinstance(tree, str) else "0"]
            for node in waiting:
                if node in gaussians:
                    nodes.append((-1, len(leaves)))
                    leaves.append(gaussians[node])
                elif not isinstance(tree, str):
                    question, no, yes = tree[-int(node)]
                    nodes.append((question, len(waiting)))
                    waiting += [no, yes]
            means, variances = np.array(leaves, np.float32).transpose(1, 0, 2)[:, :, None]
            states.append(TiedState(np.array(nodes, np.int32), means, variances))
    return states
