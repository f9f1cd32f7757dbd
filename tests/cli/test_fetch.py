from asrcov.corpus.datasets.downloads import DOWNLOADS


def test_what_is_present_is_not_downloaded_again(asrcov, tmp_path, monkeypatch):
    monkeypatch.setenv("ASRCOV_DATA", str(tmp_path))
    monkeypatch.setattr("asrcov.corpus.datasets.downloads._obtain", None)  # No test may go online.
    (target,) = (tmp_path / download.target for download in DOWNLOADS["an4"])
    (target / "present").mkdir(parents=True)
    assert asrcov("fetch", "an4", "demo")[:2] == (0, f"{target}\n")


def test_an_unknown_name_gets_the_choices(asrcov):
    status, _, err = asrcov("fetch", "an5")
    assert status == 2 and all(name in err for name in asrcov("list", "downloads")[1].split())
