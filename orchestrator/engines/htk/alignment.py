"""Forced alignment by HVite, with one network per utterance."""

import re
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from orchestrator.engines.htk.tools import Folder, ToolError, isolate_failures, render
from orchestrator.engines.protocol import NO_PATH
from orchestrator.engines.store import Excerpt
from orchestrator.formats.htk_features import read_header
from orchestrator.hmm.models import BEAM
from orchestrator.hmm.networks import BestPath, Network

_Numbered = tuple[int, tuple[Excerpt, Network]]
# HVite does not widen its beam when it is given networks. 0 turns pruning off.
_BEAMS = (BEAM, 4 * BEAM, 0.0)


def align_shard(
    models: str, model_list: str, names: Mapping[str, str], task: tuple[Folder, Sequence[tuple[Excerpt, Network]]]
) -> list[BestPath | str]:
    folder, data = task
    outcomes: dict[int, BestPath | str] = {}
    for beam in _BEAMS:
        waiting = [(number, item) for number, item in enumerate(data) if number not in outcomes]
        if waiting:
            search = partial(_search, models, model_list, names, beam)
            for items, found in isolate_failures(search, folder / f"beam{beam:.0f}", waiting):
                outcomes.update({items[0][0]: str(found)} if isinstance(found, ToolError) else found)
    # An utterance without a path is simply absent from HVite's output.
    return [outcomes.get(number, NO_PATH) for number in range(len(data))]


def _search(
    models: str, model_list: str, names: Mapping[str, str], beam: float, folder: Folder, items: Sequence[_Numbered]
) -> dict[int, BestPath]:
    dictionary: dict[str, str] = {}
    for number, (_, network) in items:
        words = {f"n{node}{names[unit]}": names[unit] for node, unit in enumerate(network.units)}
        dictionary |= words
        lattice = render("network.slf", words=words, arcs=network.arcs.tolist(), log_weights=network.log_weights)
        folder.write(f"u{number}.slf", lattice)
    script = folder.write("data.scp", render("excerpts.scp", excerpts=[(number, item[0]) for number, item in items]))
    folder.run(
        "HVite",
        *("-w", "-L", folder.name, "-X", "slf", "-t", beam, "-s", 1.0, "-l", "*", "-i", folder.file("aligned.mlf")),
        *("-H", models, "-S", script),
        *(folder.write("dictionary", render("dictionary", words=dictionary.items())), model_list),
    )
    data = dict(items)
    step = read_header(folder.root / items[0][1][0].file).step
    paths = {}
    for number, body in re.findall(r'^"\*/u(\d+)\.rec"\n(.*?)^\.$', folder.read("aligned.mlf"), re.M | re.S):
        excerpt, network = data[int(number)]
        rows = np.array(re.findall(r"^(\d+) \d+ n(\d+)m\d+ (\S+)$", body, re.M), dtype=float)
        nodes = rows[:, 1].astype(np.int32)
        edges = np.append(np.rint(rows[:, 0] / step), excerpt.frames).astype(np.int32)
        # A word's score includes the weight of the arc that led to it.
        weights = dict(zip(map(tuple, network.arcs.tolist()), network.log_weights, strict=True))
        taken = [weights[arc] for arc in zip([-1, *nodes[:-1].tolist()], nodes.tolist(), strict=True)]
        paths[int(number)] = BestPath(nodes, edges, rows[:, 2] - taken)
    return paths
