import bz2
import gzip
import lzma
import os

import numpy as np
import pytest

import rml
from rml.base import limits
from rml.formats import parse
from rml.formats.text import write_files
from tests.support import FIXTURES, pip

SAMPLES = ["quartic.pip", "quartic.lp", "quartic.mps", "logic.lp", "choice.opb", "cubic.dat"]
VARIANTS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf16": lambda text: text.encode("utf-16"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", "  \n\n")).encode(),
    "indented": lambda text: ("  " + text.replace("\n", "\n  ")).encode(),
    "no final newline": lambda text: text.rstrip().encode(),
    "pasted": lambda text: text.replace(" -", " \u2212").replace(" ", "\u00a0").encode(),
    "upper case": lambda text: text.upper().encode(),
    "lower case": lambda text: text.lower().encode(),
}


def content(model):
    arrays = (
        model.lower,
        model.upper,
        model.integer,
        model.objective,
        model.row_lower,
        model.row_upper,
        model.matrix.toarray(),
    )
    return [
        model.sense,
        model.constant,
        list(model.products),
        len(model.sos),
        len(model.indicators),
        model.semis,
        *(a.tolist() for a in arrays),
    ]


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("name", SAMPLES)
def test_a_resaved_file_is_the_same_model(name, variant, tmp_path):
    path = tmp_path / name.upper()
    path.write_bytes(VARIANTS[variant]((FIXTURES / name).read_text()))
    assert content(rml.read(path)) == content(rml.read(FIXTURES / name))


def test_accented_names_in_utf8_and_in_a_code_page(tmp_path):
    text = "Minimize\n größe débit\nEnd\n"
    (tmp_path / "a.lp").write_bytes(text.encode())
    (tmp_path / "b.lp").write_bytes(text.encode("cp1252"))
    with pytest.warns(rml.RmlWarning, match="b.lp:2: not UTF-8"):
        assert rml.read(tmp_path / "b.lp").names == rml.read(tmp_path / "a.lp").names == ["größe", "débit"]


def test_a_declared_encoding_holds_unless_the_file_was_saved_again_as_utf8(tmp_path):
    for encoding in ("iso-8859-2", "utf-8"):
        (tmp_path / "m.lp").write_bytes("\\ENCODING=ISO-8859-2\nMinimize\n łódź\nEnd\n".encode(encoding))
        assert rml.read(tmp_path / "m.lp").names == ["łódź"]


@pytest.mark.parametrize(("suffix", "library"), [(".gz", gzip), (".xz", lzma), (".BZ2", bz2)])
def test_compressed_files_are_read_under_either_name_and_written(suffix, library, tmp_path):
    model = rml.read(FIXTURES / "quartic.pip")
    for name in (f"m.pip{suffix}", "m.pip"):
        (tmp_path / name).write_bytes(library.compress((FIXTURES / "quartic.pip").read_bytes()))
        assert content(rml.read(tmp_path / name)) == content(model)
    for name in ("out.pip", f"out.pip{suffix}"):
        rml.write(model, tmp_path / name)
    assert library.decompress((tmp_path / name).read_bytes()) == (tmp_path / "out.pip").read_bytes()


def test_unreadable_files(tmp_path):
    (tmp_path / "cut.lp.gz").write_bytes(gzip.compress(b"Minimize\n x\nEnd\n" * 50)[:30])
    (tmp_path / "zero.lp").write_bytes(b"Minimize\n x\0\nEnd" * 40)
    (tmp_path / "cut.lp.xz").write_bytes(lzma.compress(b"Minimize\n x\nEnd\n" * 50)[:40])
    (tmp_path / "plain.lp.bz2").write_text("Minimize\n x\nEnd\n")
    (tmp_path / "wide.lp").write_bytes("Minimize\n x\nEnd\n".encode("utf-16-be"))
    (tmp_path / "odd.lp").write_bytes(b"Minimize\n x\x81\x8d\nEnd\n")
    (tmp_path / "m.txt").write_text("")
    for name, message in [
        ("cut.lp.gz", "truncated"),
        ("cut.lp.xz", "truncated"),
        ("plain.lp.bz2", "rename it"),
        ("wide.lp", "UTF-16 without"),
        ("odd.lp", "odd.lp:2: these bytes"),
        ("zero.lp", "binary file"),
        ("m.txt", "extension"),
        ("no.lp", "No such file"),
        ("", "directory"),
    ]:
        with pytest.raises(rml.InputError, match=message):
            rml.read(tmp_path / name)


def test_the_size_limit_counts_unzipped_bytes(tmp_path):
    (tmp_path / "big.lp.gz").write_bytes(gzip.compress(b" " * 2**24) * (limits.FILE_BYTES // 2**24 + 1))
    with pytest.raises(rml.InputError, match="512 MiB after unzipping"):
        rml.read(tmp_path / "big.lp.gz")


def tree_objective(nodes):
    return parse(
        "Minimize\nNonlinear Objective\n" + " ".join("( {} , {} , {} )".format(*node) for node in nodes) + "\nEnd",
        ".lp",
        "m.lp",
    )


def test_depth_degree_and_expansion_limits():
    def chain(depth):
        return [("PLUS", -1, k - 1) for k in range(depth - 1)] + [("VARIABLE", "x", depth - 2)]

    assert tree_objective(chain(20_000)).objective.tolist() == [1]
    with pytest.raises(rml.InputError, match="nests deeper"):
        tree_objective(chain(limits.EXPRESSION_DEPTH + 1))
    for text in ("x^1000000000", "x^600 y^600"):
        with pytest.raises(rml.InputError, match="limit of 1000"):
            pip(text)
    power = [("POW", -1, -1), ("PLUS", -1, 0), *(("VARIABLE", f"x{k}", 1) for k in range(200)), ("CONSTANT", 12, 0)]
    assert tree_objective(power).value(np.full(200, 0.01)) == pytest.approx(2**12)
    negations = parse("min: -1 " + " ".join(f"~x{k}" for k in range(60)) + ";", ".opb", "m.opb")
    assert rml.solve(negations).objective == -1


def test_a_failed_write_leaves_every_file_as_it_was(tmp_path):
    def failing():
        yield "half"
        raise KeyboardInterrupt

    (tmp_path / "a").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        write_files({tmp_path / "a": ["new"], tmp_path / "b": failing()})
    with pytest.raises(rml.InputError, match="cannot be written"):
        write_files({tmp_path / "a": ["new"], tmp_path / "missing" / "b": ["new"]})
    assert os.listdir(tmp_path) == ["a"]
    assert (tmp_path / "a").read_text() == "old"
