"""The demo's controls: what the emulated board plays, and whether the beam is blocked."""

from __future__ import annotations

import threading
from pathlib import Path

from fastapi import APIRouter
from pydantic import BaseModel, ConfigDict

from fademon.simulation.channel import CHANNEL_NAMES
from fademon.simulation.process import EmulatedBoard


class DemoState(BaseModel):
    """What the demo's emulated board is playing."""

    scenario: str | None
    """What is being simulated; null while a recording plays."""
    scenarios: list[str]
    blocked: bool
    replay: str | None
    """The name of the recording that is playing."""


class DemoChange(BaseModel):
    """A change to what the demo plays. Null leaves a field as it is."""

    model_config = ConfigDict(extra="forbid")

    scenario: str | None = None
    blocked: bool | None = None


def demo_router(board: EmulatedBoard) -> APIRouter:
    """The routes that show and change what this emulated board plays."""
    router = APIRouter(prefix="/api/v1/demo", tags=["demo"])
    replay = board.settings.replay
    state = DemoState(
        scenario=None if replay else board.settings.scenario,
        scenarios=list(CHANNEL_NAMES),
        blocked=False,
        replay=Path(replay).name if replay else None,
    )
    changing = threading.Lock()

    @router.get("")
    def demo_state() -> DemoState:
        """What the emulated board is playing. Only `fademon demo` has this route."""
        return state

    @router.put("")
    def change_demo(change: DemoChange) -> DemoState:
        """Switch scenario, or block or clear the beam."""
        with changing:
            if change.scenario is not None:
                board.set_scenario(change.scenario)
                state.scenario, state.replay = change.scenario, None
            if change.blocked is not None:
                board.block_beam(change.blocked)
                state.blocked = change.blocked
            return state.model_copy()

    return router
