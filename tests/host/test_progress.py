from contextvars import copy_context

import pytest

from rosseck import _progress


@pytest.mark.parametrize(("seconds", "shown"), [(0.2, False), (3.0, True)])
def test_only_long_work_shows_a_bar(seconds, shown, monkeypatch, capsys):
    def work():
        _progress.SHOWN.set(True)
        with _progress.progress("Reading", 10) as done:
            monkeypatch.setattr(_progress, "monotonic", lambda: seconds)
            done(4)

    monkeypatch.setattr(_progress, "monotonic", lambda: 0.0)
    copy_context().run(work)
    assert ("Reading  40%" in capsys.readouterr().err) == shown
