import io

import networkx
import pandas
import pytest

import rml
from tests.support import near, pip

TABLE = pandas.DataFrame(
    [
        (family, model, *own)
        for family, model, *runs in [
            ("a", "m1", ("seq", 10, 20.0, "optimal", 8.0), ("$greedy", 8, 5.0, "optimal", 2.0)),
            ("a", "m2", ("seq", 10, 10.0, "optimal", 3.0), ("$greedy", 9, 5.0, "optimal", 1.0)),
            ("a", "m3", ("seq", 100, 0.0, "optimal", 1.0), ("$greedy", 150, 90.0, "time_limit", 0.5)),
            ("b", "m4", ("seq", 10, 0.0, "optimal", 0.0), ("$greedy", 10, None, "refused", None)),
        ]
        for own in runs
    ],
    columns=["family", "model", "strategy", "size", "gap_to_full", "status", "work"],
)


def share_at(ax, name, x):
    (line,) = (line for line in ax.get_lines() if line.get_gid() == name)
    return dict(zip(line.get_xdata().round(6), line.get_ydata(), strict=True))[x]


def test_the_papers_plots_count_models_by_family():
    figure = rml.plots.comparison(TABLE)
    sizes, gaps, profile, *others = figure.axes
    assert [ax.get_title() for ax in (sizes, others[0])] == ["a: 3 models", "b: 1 model"]
    assert [share_at(sizes, "$greedy", x) for x in (-50, 10, 20)] == near([100, 200 / 3, 100 / 3])
    assert share_at(gaps, "$greedy", 5) == near(200 / 3)
    assert [share_at(profile, "seq", x) for x in (1, 3, 4)] == near([100 / 3, 200 / 3, 100])
    assert max(profile.get_lines()[1].get_ydata()) == near(200 / 3)
    figure.savefig(io.BytesIO())
    assert [len(draw(TABLE).axes) for draw in (rml.plots.sizes, rml.plots.gaps, rml.plots.profile)] == [2, 2, 2]
    with pytest.raises(rml.InputError, match="solve=True"):
        rml.plots.profile(TABLE.drop(columns="status"))


def test_sharing_is_counted_in_the_whole_set():
    triples = rml.group(pip("a b c + a b d + c d e"), "greedy")
    colours = {
        text.get_text(): text.get_bbox_patch().get_facecolor()
        for text in rml.plots.grouping(triples, ["a*b*c"]).axes[0].texts
    }
    assert "a·b·d" not in colours and colours["a·b"] != colours["a·b·c"]


@pytest.mark.parametrize("graph", [networkx.cycle_graph(5), networkx.path_graph(3)])
def test_a_kernel_is_drawn_with_its_cubics_and_pairs(graph):
    kernel = rml.kernel(rml.from_dict({(f"v{a}", f"v{b}", "hub"): 1 for a, b in graph.edges}, binary=True))
    (ax,) = rml.plots.kernel(kernel).axes
    assert (len(ax.texts), len(ax.get_lines())) == (len(kernel.graph), kernel.graph.number_of_edges())
