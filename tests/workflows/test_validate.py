import json

import numpy as np

from orchestrator.cli import main
from tests.corpora import LEXICON, WAV, encode, signal, write

GOOD = {"a.wav": WAV, "a.txt": "hello zork", "lexicon.txt": LEXICON}


def test_a_good_corpus(tmp_path, capsys):
    assert main(["validate", str(write(tmp_path, GOOD))]) == 0
    assert "1  zork" in capsys.readouterr().out
    assert {path.name for path in tmp_path.iterdir()} == set(GOOD)


def test_json_lists_what_only_decoding_finds(tmp_path, capsys):
    flac = encode(signal(seconds=8), format="FLAC")
    middle = len(flac) // 3
    sounds = {
        "damaged": flac[:middle] + bytes(2000) + flac[middle + 2000 :],
        "silent": encode(np.zeros(16000)),
        "clipped": encode(np.clip(9 * signal(), -1, 1)),
    }
    files = {f"{name}.wav": data for name, data in sounds.items()} | {f"{name}.txt": "world" for name in sounds}
    assert main(["validate", str(write(tmp_path, GOOD | files)), "--json", "--jobs", "2"]) == 3
    found = json.loads(capsys.readouterr().out)
    assert [skip["file"] for skip in found["skipped"]] == ["damaged.wav", "silent.wav"]
    assert [warning.partition(":")[0] for warning in found["warnings"]] == ["clipped.wav"]
    assert (found["version"], found["utterances"], found["seconds"], found["unknown_words"]) == (1, 2, 2, {"zork": 1})
    assert found["phones"]["OW1"] == "diphthong"


def test_failures(tmp_path, capsys):
    write(tmp_path, {"a.wav": b"", "a.txt": "hello"})
    assert main(["validate", str(tmp_path)]) == 2
    assert main(["validate", str(tmp_path), "--letters"]) == 1
    assert "a.wav: the file is empty" in capsys.readouterr().out
    assert main(["validate", str(tmp_path / "missing")]) == 1
