"""The computed passages of the study's page."""

from IPython.display import Markdown

from krigbench.papers.heaton.profile import Profile
from krigbench.reporting.markup import duration, listed, markdown_table, markdown_text
from krigbench.reporting.results import StudyResults
from krigbench.studies.plan import COVARIANCE

NOT_RUN = "This run leaves out the methods that this part needs."


def derived_parameters(results: StudyResults) -> Markdown:
    """What each of the authors' procedures found, and the close contest within Partition's."""
    rows, remarks = [], []
    for run in (run for run in results.plan.own_runs if run.procedure):
        found, dataset = results.derived(run), results.plan.datasets[run.dataset].title
        values = (f"{found['settings'][name]:.4g}" for name in COVARIANCE)
        rows.append([run.title, dataset, *values, duration(found["seconds"] / 60)])
        if "grid" in found:
            exact = [point for point in found["grid"] if point["exact"] is not None]
            best, second, *_ = sorted(exact, key=lambda point: -point["exact"])
            remarks.append(
                f"{run.title}, {dataset}: of {len(found['grid'])} grid points, {len(exact)} were evaluated "
                f"exactly. The best gives the nugget a share of {1 - best['weight']:.3f}. The next, with a "
                f"share of {1 - second['weight']:.3f} and a range of {second['range']:.4g}, is "
                f"{best['exact'] - second['exact']:,.0f} lower in the criterion."
            )
        if bounded := found.get("on_a_bound"):
            remarks.append(
                f"{run.title}, {dataset}: the fit ends on the authors' bound for the {listed(bounded)}."
            )
    if not rows:
        return Markdown(NOT_RUN)
    table = markdown_table(["Method", "Dataset", *map(str.capitalize, COVARIANCE), "Time"], rows, 2)
    return Markdown("\n".join([table, *(f"- {markdown_text(remark)}" for remark in remarks)]))


def spde_profile(results: StudyResults) -> Markdown:
    if (profile := Profile.of(results)) is None:
        return Markdown(NOT_RUN)

    def standing(range_: float) -> str:
        return (
            f"the log-likelihood is {-profile.at('log_likelihood', range_):,.0f} lower and the test RMSE is "
            f"{profile.at('rmse', range_):.2f}"
        )

    sentences = [
        f"We estimate a range of {profile.estimate:.3g}, with a test RMSE of "
        f"{profile.at('rmse', profile.estimate):.2f}.",
        f"At the authors' start of {profile.start:.3g}, {standing(profile.start)}.",
    ]
    if (implied := profile.implied) is not None:
        sentences.append(
            f"The published width of {profile.published_width:.2f} implies a range of {implied:.3g}. There "
            f"{standing(implied)}, where the paper has {profile.published_rmse:.2f}."
        )
        if profile.estimate < implied < profile.start:
            sentences.append(
                "That range lies on the slope between their start and the maximum. We infer that their "
                "optimiser stopped early, but we have not run their program and cannot confirm it."
            )
    warned = profile.points[profile.points["warnings"] != ""]
    sentences += [f"The fit at {row.range:.3g} warned: {row.warnings}." for row in warned.itertuples()]
    return Markdown(markdown_text(" ".join(sentences)))
