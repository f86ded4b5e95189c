"""`eh-gym export`: write a run's policy in forms that work without eh-gym."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, BadParameter, Option

from ._option_values import number_parser
from ._options import Json, Overwrite
from ._output import print_table, reporting

if TYPE_CHECKING:
    from ..experiments import Export


def export(
    run: Annotated[Path, Argument(help="A run's folder.")],
    out: Annotated[Path | None, Option(help="The folder to write to. Default: the run's.")] = None,
    name: Annotated[str, Option(help="The name of both files, and of the C function.")] = "eh_policy",
    node: Annotated[int | None, Option(help="Which node's policy, from 0, where a network's nodes differ.")] = None,
    max_bytes: Annotated[
        int | None,
        Option(
            metavar="BYTES",
            parser=number_parser(int, "a whole number of bytes, such as 16000"),
            help="Shrink the policy if its constant data exceeds this many bytes, and score the result.",
        ),
    ] = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Write a trained policy as NumPy arrays and as a C header."""
    from ..evaluation import is_named
    from ..experiments import ORIGINAL, WRITTEN, export

    if is_named(str(run)) and not run.exists():
        raise BadParameter(
            "only a trained run can be exported. To write a rule in C, see its formula in the manual's page on rules",
            param_hint="RUN",
        )
    with reporting(as_json) as result:
        exported = export(run, out or run, name, overwrite, node, max_bytes, progress=True)
        result |= {"arrays": str(exported.arrays), "header": str(exported.header), "bytes": exported.size}
        print(f"Wrote {exported.arrays} and {exported.header}")
        print(f"The header holds {_description(exported)}, in at most {exported.size:,} bytes of constant data.")
        if exported.evaluation:
            result["mean_cost"] = exported.evaluation[WRITTEN].mean_cost
            result["original_cost"] = exported.evaluation[ORIGINAL].mean_cost
            _print_comparison(exported)


def _description(exported: "Export") -> str:
    """Return a few words on the written policy."""
    from ..policies import TabulatedPolicy

    policy = exported.policy
    if not exported.is_shrunk:
        return "the run's own policy"
    if isinstance(policy, TabulatedPolicy):
        return f"a coarser table of {policy.tables.entries.size:,} entries"
    weights = sum(weight.size + bias.size for weight, bias in policy.layers)
    return f"a fitted perceptron of {weights:,} weights"


def _print_comparison(exported: "Export") -> None:
    """Print the sizes and the scores of the written policy and of the original, and their paired difference."""
    from ..experiments import ORIGINAL, WRITTEN
    from ..rollouts import format_cost, format_percent, quantity_of, with_gap

    evaluation = exported.evaluation
    assert evaluation
    quantity = quantity_of(evaluation.scenario.model)
    is_lossy = evaluation.scenario.model.lossy
    rows = []
    for name, size in ((WRITTEN, exported.size), (ORIGINAL, exported.original_size)):
        score = evaluation[name]
        if score.mean_cost is not None:
            cost = format_cost(quantity, score.mean_cost, score.cost_ci95)
        else:
            cost = "too short to tell" if score.stable is None else "unstable"
        losses = [f"{score.data_lost:.3g}"] if is_lossy else []
        rows.append([name, f"{size:,}", cost, *losses])
    loss_titles = ["data lost in a slot"] if is_lossy else []
    print()
    print_table(["policy", "bytes", f"mean {quantity} [95%]", *loss_titles], rows)

    for score in evaluation.results:
        if score.note:
            print(f"{score.policy}: {score.note}")
    difference = evaluation.difference(WRITTEN, ORIGINAL)
    if difference is None or not exported.is_shrunk:
        return
    paired = format_cost(quantity, difference.mean, difference.ci95)
    print(f"\nOn the same random numbers, written minus original is {paired}.")
    compared = with_gap(evaluation[WRITTEN], evaluation[ORIGINAL])
    if compared.gap is not None:
        print(f"The written policy's gap to the original is {format_percent(compared.gap, compared.gap_ci95)}.")
