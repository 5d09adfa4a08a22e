"""The HTTP API for named runs."""

from typing import Annotated

from fastapi import APIRouter, Depends, Path
from pydantic import BaseModel, ConfigDict, Field, StringConstraints

from fademon.monitor import views
from fademon.monitor.history.named_runs import StoredRun
from fademon.web.parameters import LARGEST_RUN_ID, AQuery, TheMonitor

Label = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200)]
Notes = Annotated[str, StringConstraints(max_length=10_000)]

router = APIRouter(prefix="/api/v1/runs", tags=["runs"])


class NewRun(BaseModel):
    """A named run to start."""

    model_config = ConfigDict(extra="forbid")

    label: Label
    notes: Notes = ""
    link: str | None = Field(default=None, max_length=1000, description="Needed among several")


class RunChanges(BaseModel):
    """A named run's new label or notes. Null leaves either as it is."""

    model_config = ConfigDict(extra="forbid")

    label: Label | None = None
    notes: Notes | None = None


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
    return monitor.runs.start(run.link, run.label, run.notes)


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
    """Changes a named run's label or notes."""
    return monitor.runs.edit(run.id, changes.label, changes.notes)


@router.delete("/{run_id}", status_code=204)
def delete_run(monitor: TheMonitor, run: ARun) -> None:
    """Deletes a named run. The history that it covered then expires like any other."""
    monitor.runs.delete(run.id)


@router.get("/{run_id}/summary")
async def get_run_summary(monitor: TheMonitor, run: ARun, query: AQuery) -> views.LinkSummary:
    """The full analysis of the run, or of as much as there is so far."""
    return await monitor.history.summary(monitor.runs.span(run), query)
