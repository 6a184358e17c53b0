"""The keywords of other solvers, which users of AMPL and Pyomo also give to rml."""

_ALIASES = {
    **dict.fromkeys(("timelimit", "timelim", "time", "maxtime", "max_cpu_time", "max_wall_time"), "time_limit"),
    **dict.fromkeys(("mipgap", "mip_gap", "mip_rel_gap"), "gap"),
    **dict.fromkeys(("mipgapabs", "absmipgap", "gapabs"), "abs_gap"),
    "outlev": "log",
    "logfile": "log_file",
    "subsolver": "solver",
}


def own_keyword(name: str) -> str:
    """As rml's functions take it. A prefix such as lim: or tech: is left aside."""
    plain = name.lower().replace("-", "_").rpartition(":")[2]
    return _ALIASES.get(plain, plain)
