"""The commonest harms: each arm's share beside the differences."""

from matplotlib.figure import Figure

from prescriptive.describe.records import Description, Harm
from prescriptive.report.figures.canvas import INK, new_figure, style, wrapped

STRIPE = "#f2f5f8"


def dot_plot(trial: Description, terms: dict[str, Harm]) -> Figure:
    arms, harms = trial.first_decision.arms, list(terms.values())
    has_differences = any(harm.differences for harm in harms)
    n_key_rows = 1 + (len(arms) - 1) // 3
    figure = new_figure(0.8 + 0.2 * n_key_rows + len(terms) * max(0.3, 0.09 * len(arms)))
    panels = figure.subplots(1, 1 + has_differences, sharey=True, squeeze=False).ravel()
    shares, differences = panels[0], panels[-1]
    for a, arm in enumerate(arms):
        y = [k + 0.6 * ((a + 0.5) / len(arms) - 0.5) for k in range(len(harms))]
        x = [100 * (harm.share(arm) or 0) for harm in harms]
        shares.plot(x, y, linestyle="none", ms=4.5, clip_on=False, **style(a))
        found = [
            (h.differences[arm].times(100), k)
            for h, k in zip(harms, y, strict=True)
            if arm in h.differences
        ]
        if found:
            places, colour = [k for _, k in found], style(a)["color"]
            differences.hlines(
                places, [d.low for d, _ in found], [d.high for d, _ in found], colour, lw=1
            )
            differences.plot(
                [d.estimate for d, _ in found], places, linestyle="none", ms=4, **style(a)
            )
    shares.set_yticks(range(len(terms)), [wrapped(term, 30) for term in terms], size=8)
    shares.set(ylim=(len(terms) - 0.5, -0.5), xlabel=f"{trial.rows_heading} (%)")
    shares.set_xlim(left=0)
    if has_differences:
        differences.axvline(0, color=INK, linewidth=0.8)
        differences.set_xlabel(
            f"Difference from {wrapped(trial.arm_name(arms[0]), 25, 1)} (points)"
        )
    for axes in panels:
        axes.tick_params(axis="y", length=0)
        axes.barh(
            range(0, len(terms), 2),
            1,
            1,
            color=STRIPE,
            zorder=0,
            transform=axes.get_yaxis_transform(),
        )
    names = [wrapped(trial.arm_name(arm), 36) for arm in arms]
    figure.legend(shares.lines[: len(arms)], names, loc="outside lower center", ncols=3)
    return figure
