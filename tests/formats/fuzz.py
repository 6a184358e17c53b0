"""Any bytes must give a model or rml's own error.

`python -m tests.formats.fuzz -max_total_time=300` runs atheris on it.
"""

import contextlib
import sys
import tempfile
from pathlib import Path

KINDS = (".lp", ".mps", ".opb", ".nl", ".dat", ".sol")


def read_anything(kind, data, folder):
    from rml.base.errors import InputError, warnings_to
    from rml.formats import read
    from rml.formats.solutions import read_solution

    path = Path(folder, f"fuzz{kind}")
    path.write_bytes(data)
    with warnings_to(lambda message: None), contextlib.suppress(InputError):
        return read_solution(path) if kind == ".sol" else read(path)


if __name__ == "__main__":
    import atheris

    with atheris.instrument_imports(include=["rml"]):
        for module in ("lp_reader", "mps_reader", "opb_reader", "nl_reader", "dat_reader", "solutions"):
            __import__(f"rml.formats.{module}")
    with tempfile.TemporaryDirectory() as scratch:
        # The first byte picks the format. The fixtures start the corpus, so that mutations reach past the headers.
        corpus = Path(scratch, "corpus")
        corpus.mkdir()
        for sample in (Path(__file__).parents[1] / "fixtures").iterdir():
            if (kind := sample.suffix.replace(".pip", ".lp")) in KINDS:
                (corpus / sample.name).write_bytes(bytes([KINDS.index(kind)]) + sample.read_bytes())
        arguments = [*sys.argv, str(corpus)]
        atheris.Setup(arguments, lambda data: data and read_anything(KINDS[data[0] % len(KINDS)], data[1:], scratch))
        atheris.Fuzz()
