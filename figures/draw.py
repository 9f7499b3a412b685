"""Draw our versions of the paper's geometric figures, and charts of any benchmark results that are in out/."""

import argparse
import json
from pathlib import Path

import matplotlib.pyplot as plt
from matplotlib.ticker import LogLocator

import cgclosure as cg
from cgclosure import plot, qtsp
from cgclosure.plot import style

FIGURES = {
    "example1-ellipse": lambda: cg.examples.example1().plot(closures=False),
    "example1-parabola": lambda: cg.examples.parabola().plot(closures=False, window=[(-4, 4), (-1, 7)]),
    "example2": lambda: cg.examples.example2().plot(closures=False),
    "example2-closures": lambda: cg.examples.example2().plot(),
    "example3-closure": lambda: cg.examples.example1().plot(),
    "example4-parabola-cut": lambda: plot.cut(cg.examples.parabola(), [3, -1], window=[(-5, 5), (-1, 11)]),
    "cut-elliptope": lambda: cg.examples.cut_elliptope(3).plot(),
    "rounding": lambda: plot.cut(cg.examples.example1(), [2, -1], closures=1),
    "two-cuts": lambda: plot.compare_cuts(cg.examples.example1(), [3, 3]),
    "normal-cones": lambda: plot.normal_cones(
        cg.Spectrahedron.from_inequalities([[-1, 0, 0], [1, -2, 0], [1, 3, 9]]), scale=0.5
    ),
    "hilbert-basis": lambda: plot.cone([(4, 1), (1, 3)]),
    "city-tour": lambda: plot.tour(qtsp.solve(qtsp.point_instance(30, "angle-distance", seed=3))),
    "grid-tour": lambda: plot.tour(qtsp.solve(qtsp.grid_instance(30, 20, 0.6, seed=1))),
    "bounds": lambda: plot.bounds(qtsp.solve(qtsp.reload_instance(10, colours=10, reload_class=2), "sec")),
}

CHARTS = {
    "isdp": ("solver", "Mixed-integer SDPs"),
    "isdp-cuts": ("solver", "Cut families"),
    "libraries": ("solver", "Max-cuts and cliques"),
    "qtsp-settings": ("setting", "QTSP settings"),
}


def chart(records, key, title):
    """How many instances each method has solved after a given time."""
    ax, end = style.axes(None, size=(7.5, 4)), max(r["seconds"] for r in records if r["solved"]) * 1.2
    for k, name in enumerate(dict.fromkeys(r[key] for r in records)):
        times = sorted(r["seconds"] for r in records if r[key] == name and r["solved"])
        counts = [*range(1, len(times) + 1), len(times)]
        ax.step([*times, end], counts, where="post", color=style.SERIES[k], linestyle=style.DASHES[k], label=name)
    ax.set(
        xscale="log",
        xlabel="seconds",
        ylabel=f"instances solved, of {len({r['file'] for r in records})}",
        title=title,
        ylim=(0, None),
    )
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter("")
    ax.yaxis.get_major_locator().set_params(integer=True)
    style.legend(ax)
    return ax


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=Path("out/figures"))
    parser.add_argument("--results", type=Path, default=Path("out"), help="the folder with the benchmarks' JSON files")
    parser.add_argument("--formats", nargs="+", default=["png", "pdf"], choices=["png", "svg", "pdf", "tex"])
    arguments = parser.parse_args()
    arguments.output.mkdir(parents=True, exist_ok=True)
    jobs = dict(FIGURES)
    for name, labels in CHARTS.items():
        if (path := arguments.results / f"{name}.json").exists():
            jobs[name] = lambda path=path, labels=labels: chart(json.loads(path.read_text())["records"], *labels)
        else:
            print(f"{name}: skipped, since there is no {path}; docs/performance.md has the command that writes it")
    for name, draw in jobs.items():
        ax = draw()
        for ending in arguments.formats:
            plot.save(ax, arguments.output / f"{name}.{ending}")
        plt.close(ax.figure)
        print(arguments.output / f"{name}.{arguments.formats[0]}")


if __name__ == "__main__":
    plt.switch_backend("Agg")
    main()
