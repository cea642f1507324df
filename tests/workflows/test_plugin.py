from orchestrator.workflows.plugin import install_plugin


def test_the_plugin_goes_where_praat_6_and_7_look(tmp_path, monkeypatch):
    monkeypatch.setattr("sys.platform", "linux")
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "own"))
    install_plugin(None)
    assert {file.parents[1] for file in tmp_path.rglob("setup.praat")} == {
        tmp_path / ".praat-dir",
        tmp_path / "own/praat",
    }
