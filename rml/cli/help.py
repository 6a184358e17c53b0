"""--help with the flags in groups, the everyday ones first, and an example."""

import click

_GROUPS = {
    "Everyday": "output time_limit solver gap threads hints probe strategies solve frontier budgets within csv_file "
    "plot",
    "What is printed": "as_json verbose quiet log log_file help",
    "The solvers and the search": "abs_gap params mip_solver seed methods skip_methods opportunistic no_presolve "
    "tighten",
    "Form and grouping": "form keep_integers strategy max_size order minlin_method best_bound_method write_mip start "
    "pin forbid triples grouping",
    "Hulls and cuts": "strengthen max_columns max_cuts cut_rounds keep_slack tree_cuts multilinear",
    "Piecewise relaxations": "partitions partition_only breakpoints encoding agree recover",
    "Batches": "kind jobs scheduler results redo",
}
EXAMPLES = {
    "solve": "rml solve plant.lp --time-limit 60 -o plant.sol",
    "linearize": "rml linearize plant.lp -o fast.lp --solver gurobi --hints",
    "postsolve": "rml postsolve fast.lp.rml.json fast.sol",
    "bound": "rml bound plant.lp --strengthen term-hull",
    "group": "rml group plant.lp --strategy minlin -o plant.json --write-mip minlin.lp",
    "inspect": "rml inspect plant.lp",
    "explain": "rml explain plant.lp --time-limit 60",
    "compare": "rml compare plant.lp --strategies seq,minlin,greedy+term-hull --solve",
    "generate": "rml generate mult -n 30 -m 100 --binary -o random.pip",
}


class Command(click.Command):
    def format_options(self, context: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Example"):
            formatter.write_text(EXAMPLES[self.name or ""])
        records = {
            parameter.name: record
            for parameter in self.get_params(context)
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(context))
        }
        grouped = {name for names in _GROUPS.values() for name in names.split()}
        for title, names in _GROUPS.items():
            others = [name for name in records if name not in grouped] if title == "Everyday" else []
            if listed := [records[name] for name in (*names.split(), *others) if name in records]:
                with formatter.section(title):
                    formatter.write_dl(listed)


class Group(click.Group):
    command_class = Command

    def list_commands(self, context: click.Context) -> list[str]:
        return list(EXAMPLES)
