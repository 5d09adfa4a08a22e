"""The HTTP API for named runs."""

import unicodedata
from typing import Annotated

from fastapi import APIRouter, Depends, Path
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, StringConstraints
from pydantic_core import PydanticCustomError

from fademon.monitor import views
from fademon.monitor.history.named_runs import StoredRun
from fademon.monitor.history.queries import Span
from fademon.web.parameters import LARGEST_RUN_ID, AQuery, TheMonitor
from fademon_protocol.errors import InputError

_MOST_CONDITIONS = 20
_LONGEST_NAME, _LONGEST_VALUE = 60, 200
_LONGEST_RUN_S = 366 * 86400
_LATEST_TIME = 1e11
_NOT_IN_A_LINE = {"Cc", "Cs", "Zl", "Zp"}  # control codes, half letters and line breaks


def _checked_conditions(given: dict[str, str]) -> dict[str, str]:
    conditions: dict[str, str] = {}
    for name, value in ((name.strip(), value.strip()) for name, value in given.items()):
        if problem := _problem_of(name, value, conditions):
            raise PydanticCustomError("condition", "{problem}", {"problem": problem})
        conditions[name] = value
    return conditions


def _problem_of(name: str, value: str, earlier: dict[str, str]) -> str | None:
    if len(earlier) == _MOST_CONDITIONS:
        return f"there are more than {_MOST_CONDITIONS}: put the rest in the notes"
    if len(name) > _LONGEST_NAME or len(value) > _LONGEST_VALUE:
        return (
            f"{name[:_LONGEST_NAME]!r} is too long: keep a name to {_LONGEST_NAME} letters, "
            f"and a value to {_LONGEST_VALUE}"
        )
    if not (name and value) or "=" in name:
        return f"{f'{name} = {value}'!r} is not a name and a value: write it like air = 4 L/min"
    if any(unicodedata.category(letter) in _NOT_IN_A_LINE for letter in name + value):
        return f"{name!r} holds a line break or a control code: type it again"
    return f"{name!r} is given twice: keep one" if name in earlier else None


Label = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200)]
Notes = Annotated[str, StringConstraints(max_length=10_000)]
Conditions = Annotated[
    dict[str, str],
    AfterValidator(_checked_conditions),
    Field(description='Values by name, such as {"air": "4 L/min"}'),
]
UnixSeconds = Annotated[float, Field(ge=0, le=_LATEST_TIME, allow_inf_nan=False)]

router = APIRouter(prefix="/api/v1/runs", tags=["runs"])


class _Described(BaseModel):
    model_config = ConfigDict(extra="forbid")

    label: Label
    notes: Notes = ""
    link: str | None = Field(default=None, max_length=1000, description="Needed among several")
    conditions: Conditions = Field(default_factory=dict)


class NewRun(_Described):
    """A named run to start."""

    seconds: float | None = Field(
        default=None,
        gt=0,
        le=_LONGEST_RUN_S,
        allow_inf_nan=False,
        description="It then ends by itself; rounded up to whole blocks",
    )


class PastRun(_Described):
    """A stretch of history to keep as a named run. Give `start` or `window_s`."""

    start: UnixSeconds | None = None
    end: UnixSeconds | None = Field(default=None, description="The latest block by default")
    window_s: float | None = Field(
        default=None, gt=0, le=_LATEST_TIME, allow_inf_nan=False, description="Up to `end`"
    )
    widen: bool = Field(default=False, description="To whole roll-ups, where blocks have expired")


class RunChanges(BaseModel):
    """A named run's new label, notes or whole set of conditions. Null leaves each as it is."""

    model_config = ConfigDict(extra="forbid")

    label: Label | None = None
    notes: Notes | None = None
    conditions: Conditions | None = None


def _run(monitor: TheMonitor, run_id: Annotated[int, Path(ge=0, le=LARGEST_RUN_ID)]) -> StoredRun:
    return monitor.runs.stored(run_id)


ARun = Annotated[StoredRun, Depends(_run)]


@router.get("")
def list_runs(monitor: TheMonitor) -> list[views.Run]:
    """Every named run, oldest first."""
    return monitor.runs.all()


@router.post("", status_code=201)
def start_run(monitor: TheMonitor, run: NewRun) -> views.Run:
    """Starts a named run now. A link has one run going at most."""
    return monitor.runs.start(run.link, run.label, run.notes, run.conditions, run.seconds)


@router.post("/save", status_code=201)
def save_run(monitor: TheMonitor, run: PastRun) -> views.Run:
    """Keeps a past stretch as a named run, whose Summary is that of the stretch."""
    if (run.start is None) == (run.window_s is None):
        raise InputError("say where the stretch begins: give either start or window_s")
    if run.start is not None and run.start == run.end:
        raise InputError("the stretch is empty: give an end after its start")
    span = Span.of(monitor.runs.link_for(run.link), run.window_s or 0.0, run.start, run.end)
    return monitor.runs.save(span, run.label, run.notes, run.conditions, run.widen)


@router.get("/{run_id}")
def get_run(monitor: TheMonitor, run: ARun) -> views.Run:
    """One named run."""
    return monitor.runs.view(run)


@router.post("/{run_id}/stop")
def stop_run(monitor: TheMonitor, run: ARun) -> views.Run:
    """Ends a named run now. Stopping it again changes nothing."""
    return monitor.runs.stop(run.id)


@router.patch("/{run_id}")
def edit_run(monitor: TheMonitor, run: ARun, changes: RunChanges) -> views.Run:
    """Changes a named run's label, notes or conditions."""
    return monitor.runs.edit(run.id, changes.label, changes.notes, changes.conditions)


@router.delete("/{run_id}", status_code=204)
def delete_run(monitor: TheMonitor, run: ARun) -> None:
    """Deletes a named run. The history that it covered then expires like any other."""
    monitor.runs.delete(run.id)


@router.get("/{run_id}/summary")
async def get_run_summary(monitor: TheMonitor, run: ARun, query: AQuery) -> views.LinkSummary:
    """The full analysis of the run, or of as much as there is so far."""
    return await monitor.history.summary(monitor.runs.span(run), query)
