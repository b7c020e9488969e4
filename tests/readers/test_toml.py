import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eis2mod_pybamm import Eis2modError
from eis2mod_pybamm.readers.toml_file import load_toml
from eis2mod_pybamm.readers.toml_text import parse_toml

PLAIN = ["a", " ", "#", "=", ",", "]", "}", "ä", "“", "−", "\t", "file = "]
ESCAPES = [r"\"", r"\\", r"\t", r"\n", r"\b", r"\f", r"\r", r"\u00e4", r"\U0001F50B"]


def strings(quote, pieces, ends=("",)):
    parts = st.tuples(st.lists(st.sampled_from(PLAIN + pieces), max_size=6), st.sampled_from(ends))
    return parts.map(lambda each: quote + "".join(each[0]) + each[1] + quote)


ONE_LINE = strings('"', [*ESCAPES, "'", "'''"]) | strings("'", ['"', '"""', "\\", r'"a\t"'])
STRING = (
    ONE_LINE
    | strings('"""', [*ESCAPES, "\n", "\\\n", r'\"""a', r'file = "a\t" ', "'"], ("", '"', '""'))
    | strings("'''", ["\n", "\\", '"', r'file = "a\t"', "''a"], ("", "'", "''"))
)
VALUE = st.one_of(
    STRING,
    st.lists(STRING, max_size=3).map(lambda each: "[" + ', # "\n'.join(each) + "]"),
    st.tuples(ONE_LINE, STRING).map(lambda each: "{{ {} = {} }}".format(*each)),
)
KEY = st.sampled_from(["name", "my_file", "a-model", "file.name", '"my file"']) | ONE_LINE
COMMENT = st.sampled_from(["", ' # 5" wide', " # it's", r' # file = "a\t"', ' # """'])
LINES = st.lists(st.tuples(KEY, VALUE, COMMENT), min_size=1, max_size=3)
PASTED = [r"data\new\test.csv", "C:\\Users\\me\\eis\\", r"\\server\b\r.csv", r"a\25C [1]\#2.csv"]


@settings(max_examples=150, deadline=None)
@given(LINES, st.sampled_from(PASTED), st.sampled_from(["file", "model", '"profile"']))
def test_valid_toml_gives_tomllibs_values_also_around_pasted_paths(lines, path, key):
    text = "".join("[[entry]]\n{} = {}{}\n".format(*line) for line in lines)
    expected = tomllib.loads(text)["entry"]
    assert parse_toml(text, "a") == {"entry": expected}
    pasted = f'[[entry]]\n{key} = "{path}" # a "b"\n[[entry]]\nfile = ["{path}",\n"{path}"]\n'
    paths = [{key.strip('"'): path}, {"file": [path, path]}]
    assert parse_toml(text + pasted + text, "a") == {"entry": expected + paths + expected}


@pytest.mark.parametrize(
    ("line", "value"),
    [
        (r'name = "Cell \"A\"\tlot 7"', 'Cell "A"\tlot 7'),
        (r'name = "a\tb"', "a\tb"),
        (r'name = "a\nb"', "a\nb"),
        (r'name = "\"A\" of lab\cells\new"', r'"A" of lab\cells\new'),  # no valid TOML
        (r'file = "a \"b\"\\\u00e4.csv"', 'a "b"\\ä.csv'),
        (r'file = "a \"b\"\test.csv"', r'a "b"\test.csv'),
        (r'load = { profile = "new\t.csv", name = "\t" }', {"profile": r"new\t.csv", "name": "\t"}),
    ],
)
def test_escapes_and_paths_in_a_file(save, line, value):
    assert list(load_toml(save(line, "pack.toml")).values.values()) == [value]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('name = "A', "quote is not closed"),
        ('name = "Cell "A" 7"', "into single ones"),
        ("soc = .5", "a digit on each side"),
        ("temperature_c = 05", "leading zero"),
        ("hysteresis = True", "lower case"),
        ("soc =\n", "value is missing"),
        ('file = "a", "b"', "square brackets"),
        ('file = ["a"\n"b"]', "comma or a closing bracket"),
        ("soc: 0.5", "write = between"),
        ("nominal capacity = 5", "underscores"),
        ("soc = 1\nsoc = 0", "repeats a key"),
        (r"file = eis\a.csv", "text needs quotes"),
        ("temperature_c = 25 C", "without its unit"),
    ],
)
def test_invalid_toml_names_the_cause(text, cause):
    with pytest.raises(Eis2modError, match=cause):
        parse_toml(text, "a")


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (r'[["a\new.json", "b"], ["c\t.json"]]', [[r"a\new.json", "b"], [r"c\t.json"]]),
        (r'[[["a\new.json"]], "c\t.json"]', [[[r"a\new.json"]], r"c\t.json"]),
        (r'{ old = "a\new.json", mix = [["c\t"]] }', {"old": r"a\new.json", "mix": [[r"c\t"]]}),
    ],
)
def test_a_pack_s_models_keep_their_backslashes_however_they_are_nested(value, expected):
    found = parse_toml(f'model = {value}\n"name" = "a\\tb"', "a")
    assert found == {"model": expected, "name": "a\tb"}
