import pytest

from rosseck import RosseckError
from rosseck._files.inputs import Inputs
from support import EXAMPLES

GOOD = (EXAMPLES / "locomotive.toml").read_text(encoding="utf-8")


def load(tmp_path, text, encoding="utf-8"):
    (tmp_path / "t.toml").write_bytes(text.encode(encoding))
    inputs = Inputs()
    return inputs.train(tmp_path / "t.toml"), inputs.warnings


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("mass_t = 420", "mas_t = 420", "unknown key mas_t. Did you mean mass_t"),
        ("delay_s", "delay", "unknown key brake.delay. Did you mean delay_s"),
        ("[traction]", "[tracktion]", "Did you mean traction"),
        ("mass_t = 420", "mass_t = 420\ndelay_s = 1", r"belongs under \[brake\]"),
        ("notches = [9]", "notchs = [9]", r"drive.curve\[2\].notchs. Did you mean notches"),
        ("mass_t = 420", "", "mass_t is missing"),
        ("mass_t = 420", "mass_t = -1", "mass_t is -1, but should be greater than 0"),
        ("mass_t = 420", "mass_t = nan", "mass_t is nan"),
        ("mass_t = 420", 'mass_t = "heavy"', "mass_t is 'heavy'"),
        ("a = 2.1", "a = 2,1", "line 9.*with a point"),
        ("[0, 45, 50,", "[0, 45, 44,", "traction: speed_kmh must rise, but 44 follows 45"),
        ("[0, 45, 50,", "[0, 50,", "must pair up"),
        ("delay_s = 2", "deceleration_ms2 = 1", "either block_force_ratio or deceleration_ms2"),
        ("notches = [9]", "", "two curves have no notches"),
    ],
)
def test_a_bad_file_names_file_key_and_cause(tmp_path, old, new, said):
    with pytest.raises(RosseckError, match=f"t.toml: .*{said}"):
        load(tmp_path, GOOD.replace(old, new, 1))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings_and_line_ends(tmp_path, encoding):
    train, _ = load(tmp_path, GOOD.replace("Four-motor", "Güsten").replace("\n", "\r\n"), encoding)
    assert train.name.startswith("Güsten")
    assert train.mass_t == 420


def test_a_mass_in_kilograms_draws_a_warning(tmp_path):
    assert not load(tmp_path, GOOD)[1]
    assert "in kg" in load(tmp_path, GOOD.replace("mass_t = 420", "mass_t = 420000"))[1][0]


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(RosseckError, match=r"absent.toml: cannot be read: No such file"):
        Inputs().train(tmp_path / "absent.toml")
    with pytest.raises(RosseckError, match="cannot be read"):
        Inputs().train(tmp_path)
