from itertools import product

import numpy as np
import pytest

import rml
from rml.generators import FAMILIES
from rml.search.local.starts import best_local_optimum
from tests.support import SHARED, near, needs_shared


@pytest.mark.parametrize("family", FAMILIES)
def test_a_seed_fixes_the_model(family):
    first, again, other = (rml.generate(family, seed=seed, box="mixed") for seed in (1, 1, 2))
    assert (first.objective.tolist(), first.lower.tolist()) == (again.objective.tolist(), again.lower.tolist())
    assert first.lower.tolist() != other.lower.tolist()
    assert (first.lower < first.upper).all()


def test_mult_has_the_asked_size():
    for variables, monomials in ((6, 15), (40, 500)):
        model = rml.generate("mult", variables=variables, degree=4, monomials=monomials)
        assert model.products.degrees.tolist() == [4] * monomials
        assert not model.products.repeats.any()


def test_vision_follows_its_definition():
    model = rml.generate("vision", height=2, width=2, noise=0)
    penalties = {
        (1, 1, 1, 1): 10,
        (1, 1, 1, 0): 20,
        (1, 1, 0, 0): 30,
        (1, 0, 1, 0): 30,
        (1, 0, 0, 1): 40,
        (0, 0, 0, 0): 10,
    }
    assert all(model.value(np.array(cells, float)) == value + 25 * cells.count(0) for cells, value in penalties.items())


def test_autocorr_follows_its_definition():
    def energy(bits):
        s = 2 * np.array(bits) - 1
        return sum(
            (s[start : start + 4 - lag] @ s[start + lag : start + 4]) ** 2 for start in range(3) for lag in range(1, 4)
        )

    model = rml.generate("autocorr", variables=6, window=4)
    assert all(
        model.value(np.array(bits, float)) == energy(bits) - energy([0] * 6) for bits in product((0, 1), repeat=6)
    )


@needs_shared
def test_autocorr_equals_the_public_instance():
    public = rml.read(SHARED / "instances" / "autocorr" / "autocorr_bern_25_06.pip")
    assert sorted(rml.generate("autocorr", variables=25, window=6).objective) == sorted(public.objective)


def test_a_molecule_can_be_placed_without_error():
    from rml.base.clock import Clock

    model = rml.generate("mdgp", atoms=4)
    assert model.value(best_local_optimum(model.flat, 5, 0, Clock())) == near(0, 1e-6)


def test_bad_sizes():
    for family, sizes in (
        ("mult", {"variables": 3, "monomials": 2}),
        ("vision", {"degree": 3}),
        ("bao", {"density": 2}),
        ("none", {}),
    ):
        with pytest.raises(rml.InputError):
            rml.generate(family, **sizes)
