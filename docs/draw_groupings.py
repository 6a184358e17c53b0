"""Draw the README's picture: two linearizations of data/cubic.pip."""

from pathlib import Path

from matplotlib.figure import Figure

import rml

root = Path(__file__).parents[1]
figure = Figure(figsize=(9, 2.6), layout="constrained")
for ax, strategy, title in zip(figure.subplots(1, 2), ("seq", "minlin"), ("Seq", "MinLin"), strict=True):
    triples = rml.group(root / "data" / "cubic.pip", strategy)
    rml.plots.grouping(triples, ax=ax)
    bound = rml.bound(root / "data" / "cubic.pip", triples, presolve=False).bound
    ax.set_title(f"{title}: {len(triples)} new variables, LP bound {bound:.3g}")
figure.savefig(root / "docs" / "images" / "groupings.png", dpi=110)
