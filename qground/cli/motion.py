"""`qground relax` and `qground dynamics`: moving the nuclei."""

from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from qground.cli import arguments
from qground.cli.study import Work, run_work

if TYPE_CHECKING:
    from qground.workflows.studies.conduct import StudyWatcher

Output = Annotated[
    str | None,
    Option("--output", "-o", metavar="FILE.h5", help="By default outputs/<input stem>.<command>.h5."),
]


def relax(
    source: arguments.InputFile,
    minimiser: Annotated[
        str | None, Option(metavar="NAME", help="A method of qground.optimize; newton by default.")
    ] = None,
    methods: arguments.Methods = None,
    settings: arguments.Settings = None,
    seed: arguments.Seed = None,
    output: Output = None,
    overwrite: arguments.Overwrite = False,
    plot: arguments.Plot = False,
    json: arguments.Json = False,
    quiet: arguments.Quiet = False,
) -> None:
    """Find the nuclei's equilibrium geometry, and its harmonic frequencies.

    The frequencies need [potential] masses. The final geometry is solved by the input's methods, or by
    cg, and checked by the reference. The status is 1 if no minimum is found.

    \b
    Examples:
      qground relax h2.toml --plot
      qground relax h2.toml --set interaction.theory=lda --minimiser polak-ribiere --json
    """

    def prepare(overrides: dict[str, Any], watcher: "StudyWatcher") -> Work:
        from qground.workflows.nuclei.relaxation import Relaxing

        overrides |= _given("relax", minimiser=minimiser)
        path = arguments.output_path(source, output, ".relax")
        return Relaxing(source, methods, overrides, seed, path, overwrite, watcher)

    run_work(prepare, settings, plot=plot, json=json, quiet=quiet)


def dynamics(
    source: arguments.InputFile,
    steps: Annotated[int | None, Option(metavar="N", help="How many steps to make.")] = None,
    time_step: Annotated[float | None, Option(metavar="DT", help="The step, in hbar/energy.")] = None,
    duration: Annotated[float | None, Option(metavar="T", help="The whole time, in hbar/energy.")] = None,
    friction: Annotated[
        float | None, Option(metavar="GAMMA", help="The rate at which velocities decay, in energy/hbar.")
    ] = None,
    methods: arguments.Methods = None,
    settings: arguments.Settings = None,
    seed: arguments.Seed = None,
    output: Output = None,
    overwrite: arguments.Overwrite = False,
    plot: arguments.Plot = False,
    json: arguments.Json = False,
    quiet: arguments.Quiet = False,
) -> None:
    """Move the nuclei by velocity Verlet, with the electrons in their ground state.

    It needs [potential] masses. By default it follows ten vibrations, with a step that holds the total
    energy to 1e-6 hartree; with friction it goes on until the nuclei rest. Ctrl-C saves the path so far.

    \b
    Examples:
      qground dynamics h2.toml --plot
      qground dynamics h2.toml --friction 0.01
      qground dynamics h2.toml --steps 200 --time-step 5 --set "dynamics.velocities=[-0.001, 0.001]"
    """

    def prepare(overrides: dict[str, Any], watcher: "StudyWatcher") -> Work:
        from qground.workflows.nuclei.dynamics import Moving

        overrides |= _given(
            "dynamics", steps=steps, time_step=time_step, duration=duration, friction=friction
        )
        path = arguments.output_path(source, output, ".dynamics")
        return Moving(source, methods, overrides, seed, path, overwrite, watcher)

    run_work(prepare, settings, plot=plot, json=json, quiet=quiet)


def _given(table: str, **flags: Any) -> dict[str, Any]:
    return {f"{table}.{key}": value for key, value in flags.items() if value is not None}
