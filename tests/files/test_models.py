import codecs
import json

import pytest

import lossnets as ln
from lossnets._files import document
from lossnets._files.models import example_paths

CLEAN = """\
kind: stations
routing: series
sources:
  callers: {type: mmpp, rates: [10, 20], switch_rate: 1}
stations:
  - {name: Zürich, cost: 0.2, servers: 26, min_servers: 10, service: {type: exponential, rate: 0.8}}
  - {name: core, cost: 0.3, servers: 32, service: {type: coxian, mean: 1.5, cv: 2}}
routes:
  - {name: calls, path: [Zürich, core], rewards: [0, 1.9], arrivals: {type: poisson, rate: 16}}
  - {name: roaming, path: [core], max_loss: 0.1, arrivals: {source: callers, share: 0.5}}
"""


@pytest.fixture
def read(tmp_path):
    def read(content, name="model.yaml"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return ln.read_model(path)

    return read


def edited(old, new):
    assert old in CLEAN
    return CLEAN.replace(old, new)


def test_the_constructors_take_the_files_keys(read):
    first = {"cost": 0.2, "servers": 26, "min_servers": 10, "service": ln.Exponential(rate=0.8)}
    calls = {"rewards": [0, 1.9], "arrivals": {"type": "poisson", "rate": 16}}
    share = ln.Share(source="callers", share=0.5)
    assert read(CLEAN) == ln.StationNetwork(
        routing="series",
        sources={"callers": ln.MMPP(rates=[10, 20], switch_rate=1)},
        stations=[
            ln.Station(name="Zürich", **first),
            ln.Station(name="core", cost=0.3, servers=32, service=ln.Coxian(mean=1.5, cv=2)),
        ],
        routes=[
            ln.Route(name="calls", path=["Zürich", "core"], **calls),
            ln.Route(name="roaming", path=["core"], max_loss=0.1, arrivals=share),
        ],
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings_and_line_ends(read, encoding):
    assert read(CLEAN.replace("\n", "\r\n").encode(encoding)) == read(CLEAN)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("kind: stations", "Kind: STATIONS"),
        ("routing: series", "ROUTING :  ' Series '  "),
        ("type: coxian, mean", "Type: Coxian, MEAN"),
        ("{source: callers, share", "{Source: callers, Share"),
        ("name: core", "name: ' core '"),
        ("name: core", "name:\N{NO-BREAK SPACE}core"),
        ("rate: 0.8", "rate: 8e-1"),
        ("rate: 0.8", "rate: .8"),
        ("rate: 0.8", 'rate: " 0.8 "'),
        ("servers: 26", "servers: 026"),
        ("min_servers: 10", "min_servers: '10'"),
        ("min_servers: 10", "min_servers: 10.0"),
        ("min_servers: 10", "min_servers: 1e1"),
        ("[10, 20]", "[10,20]"),
        ("servers: 32", "servers: 32, max_servers: ~"),
        ("cost: 0.3, servers: 32", "<<: {cost: 0.3, servers: 5}, servers: 32"),
    ],
)
def test_other_spellings(read, old, new):
    assert read(edited(old, new)) == read(CLEAN)


@pytest.mark.parametrize("name", ["no", "on", "1", "1.10", "007", "12:30", "2024-01-01"])
def test_names_stay_as_written(read, name):
    model = read(edited("core", name))
    assert model.stations[1].name == model.routes[1].path[0] == name


@pytest.mark.parametrize("name", ["Отделение", "病棟\u3000一", "می\u200cخانه"])
def test_names_in_other_scripts(read, name):
    assert read(edited("core", name)).stations[1].name == name


def test_an_accent_matches_however_it_is_stored(read):
    assert read(edited("[Zürich", "[Zu\u0308rich")) == read(CLEAN)


@pytest.mark.parametrize(
    "content", [edited("Zürich", "Отделение").encode("cp1251"), CLEAN.encode() + b"# \xe9"]
)
def test_another_code_page_is_not_taken_for_windows_1252(read, content):
    with pytest.raises(ln.InputError, match="save it as UTF-8"):
        read(content)


def test_json(read):
    text = json.dumps(read(CLEAN).model_dump(), indent="\t")
    assert read(codecs.BOM_UTF8 + text.encode(), "model.json") == read(CLEAN)
    with pytest.raises(ln.InputError, match="'cost' is given twice"):
        read(text.replace('"cost"', '"cost": 1, "cost"'), "model.json")
    with pytest.raises(ln.InputError, match=r"stations\[0\].cost: must be a finite number"):
        read(text.replace("0.2", "NaN"), "model.json")
    with pytest.raises(ln.InputError, match="line 2: not valid JSON"):
        read(text.replace('"kind"', "kind"), "model.json")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("cost: 0.3", "cost: 0.3, cost: 1", "line 7: the key 'cost' is given twice"),
        ("cost: 0.3", "cost: 0.3, Cost: 1", "line 7: .*the key 'cost' is given twice"),
        ("name: roaming", "name: calls", "line 10: .*the name 'calls' appears twice"),
        ("name: core", "name: Zürich", "line 7: .*the name 'Zürich' appears twice"),
        ("sources:", "sources:\n  'callers ': {type: poisson, rate: 1}", "'callers' .* twice"),
        ("servers: 32", "severs: 32", "line 7: .*unknown key 'severs'; did you mean 'servers'"),
        ("type: coxian", "type: cox", "line 7: .*did you mean 'coxian'"),
        ("path: [core]", "path: [cor]", "line 10: .*unknown station 'cor'; did you mean 'core'"),
        ("source: callers", "source: caller", "line 10: .*did you mean 'callers'"),
        ("[0, 1.9]", "[0, 1,9]", "line 9: 1,9 could be one number or two"),
        ("rate: 0.8", "rate: 0,8", "line 6: 0,8 could be one number or two"),
        ("[10, 20]", "[0,5, 1,5]", "line 4: 0,5 could be one number or two"),
        ("rate: 0.8", "rate: '0,8'", "line 6: .*rate: must be a number, not '0,8'"),
        ("[0, 1.9]", "[1.9]", "line 9: .*one reward for each station on its path: 2, not 1"),
        ("rate: 16", "rate: -16", r"line 9: routes\[0\].arrivals.rate: must be greater than 0"),
        ("rate: 16", "rate: .nan", "line 9: .*rate: must be a number"),
        ("rate: 16", "rate: NaN", "line 9: .*rate: must be a finite number"),
        ("cost: 0.3", "cost: inf", "line 7: .*cost: must be a finite number"),
        ("cost: 0.3", "cost: 1e999", "line 7: .*cost: must be a finite number"),
        ("max_loss: 0.1", "max_loss: 5", "line 10: .*max_loss: must be at most 1"),
        ("min_servers: 10", "min_servers: 10.5", "line 6: .*must be a whole number"),
        ("min_servers: 10", "min_servers: 10, max_servers: 9", "line 6: .*below min_servers"),
        ("name: core", 'name: "\\e[31m"', "line 7: .*control character"),
        ("  - {name: core", "\t- {name: core", "line 7: .*not with tabs"),
        ("routing: series\n", "", "the key 'routing' is missing"),
        ("path: [core]", "path: [core", "line 10: not valid YAML"),
    ],
)
def test_mistakes_are_refused_with_the_place_and_the_cause(read, old, new, message):
    with pytest.raises(ln.InputError, match=f"model.yaml.*{message}"):
        read(edited(old, new))


@pytest.mark.parametrize("content", ["", "just words", "- 1", b"\x89PNG\x81\x00"])
def test_a_file_with_no_model(read, content):
    with pytest.raises(ln.InputError, match=r"holds no model|is not text"):
        read(content)


def test_limits(read, monkeypatch):
    with pytest.raises(ln.InputError, match="limit of 30 levels"):
        read("a: " + "[" * 31 + "]" * 31)
    with pytest.raises(ln.InputError, match=r"30 levels|nesting depth"):
        read("[" * 100_000 + "]" * 100_000)
    with pytest.raises(ln.InputError, match="names no anchor that has ended"):
        read("a: &a [*a]")
    with pytest.raises(ln.InputError, match=r"line 31: .* 30 levels"):
        read("\n".join(["a0: &a0 x", *(f"a{i + 1}: &a{i + 1} [*a{i}]" for i in range(40))]))
    with pytest.raises(ln.InputError, match="a file holds one model"):
        read(f"{CLEAN}---\n{CLEAN}")
    doublings = [f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}, *a{i}, *a{i}]" for i in range(20)]
    with pytest.raises(ln.InputError, match="limit of 2,000,000 values"):
        read("\n".join(["a0: &a0 x", *doublings]))
    monkeypatch.setattr(document, "MAX_BYTES", 100)
    with pytest.raises(ln.InputError, match="larger than the limit"):
        read(CLEAN)


@pytest.mark.parametrize("name", example_paths())
def test_every_example_loads_and_describes_itself(name):
    assert ln.example(name).routes
    assert example_paths()[name].read_text("utf-8").startswith("# ")
