"""The HTTP API for alarms, rules and silences."""

from typing import Annotated, Any

from fastapi import APIRouter, Body, Query
from fastapi.responses import JSONResponse
from pydantic import BaseModel, ConfigDict, Field

from fademon.alarms import AlarmEvent, Alarms, AlarmState, Silence
from fademon.alarms.config import Severity, parse_host_rule
from fademon.alarms.rulebook import RuleOrigin
from fademon.alarms.views import TargetStatus, TargetTest
from fademon_protocol.alarms import Rule, RuleError, rule_to_dict

_LONGEST_SILENCE_S = 366 * 86400
_LISTED_ONLY = ("source", "description", "warning")
_RULE_EXAMPLE = {"metric": "lcr_hz", "threshold_db": -3, "above": 50, "window_s": 10}

Name = Annotated[str, Field(max_length=300)]
Comment = Annotated[str, Field(max_length=1000)]
UnixTime = Annotated[float | None, Query(allow_inf_nan=False, description="Unix seconds")]


class _Request(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class Acknowledgement(_Request):
    """Which alarm has been seen."""

    rule: Name
    link: Name = Field(default="", description="Empty for an alarm of the host itself")
    comment: Comment = ""


class SilenceRequest(_Request):
    """Which notifications to hold back, and for how many seconds."""

    duration_s: float = Field(gt=0, le=_LONGEST_SILENCE_S)
    rule: Name | None = Field(default=None, description="Null for every rule")
    link: Name | None = Field(default=None, description="Null for every link")
    comment: Comment = ""


class RuleListing(BaseModel):
    """A rule, with the keys of a `[[rules]]` table, and where it was set."""

    name: str
    metric: str
    link: str | None = None
    above: float | None = None
    below: float | None = None
    clear: float
    threshold_db: float | None = None
    threshold_v: float | None = None
    threshold_dbm: float | None = None
    packet_s: float | None = None
    window_s: float | None = None
    for_s: float
    clear_for_s: float
    severity: Severity
    enabled: bool
    source: RuleOrigin
    description: str
    warning: str | None = Field(default=None, description="Set if its link is not followed")


class RuleRefusal(BaseModel):
    """Why a rule was refused."""

    detail: str
    errors: dict[str, str] = Field(description="What is wrong, by the name of the field")


def alarm_router(alarms: Alarms) -> APIRouter:
    """The routes for alarms, silences and rules."""
    router = APIRouter(prefix="/api/v1", tags=["alarms"])
    for add_routes in (
        _add_alarm_routes,
        _add_delivery_routes,
        _add_silence_routes,
        _add_rule_routes,
    ):
        add_routes(router, alarms)
    return router


def _add_alarm_routes(router: APIRouter, alarms: Alarms) -> None:
    @router.get("/alarms")
    def list_alarms(link: str | None = None) -> list[AlarmState]:
        """Each rule on each link. An alarm that fired and then lost its data is `no_data` and
        still `unresolved`."""
        return [state for state in alarms.states() if link in (None, state.link)]

    @router.get("/alarms/history")
    def alarm_history(
        link: str | None = None,
        rule: str | None = None,
        start: UnixTime = None,
        end: UnixTime = None,
        notable_only: Annotated[bool, Query(description="Leave out `changed` events")] = False,
        limit: Annotated[int, Query(ge=1, le=10_000)] = 200,
    ) -> list[AlarmEvent]:
        """Events from `start` up to but not including `end`, newest first."""
        return alarms.history(
            link=link,
            rule=rule,
            start=start or 0.0,
            end=float("inf") if end is None else end,
            notable_only=notable_only,
            limit=limit,
        )

    @router.post("/alarms/acknowledge")
    def acknowledge_alarm(request: Acknowledgement) -> AlarmState:
        """Marks an unresolved alarm as seen and stops its reminders, until it next fires."""
        return alarms.acknowledge(request.rule, request.link, request.comment)

    @router.delete("/alarms/links/{link:path}", status_code=204)
    def reset_link_alarms(link: str) -> None:
        """For a link that was retired or dimmed on purpose: ends its alarms and forgets its recent
        mean. The history stays."""
        alarms.forget(link)


def _add_delivery_routes(router: APIRouter, alarms: Alarms) -> None:
    @router.get("/alarms/targets")
    def list_targets() -> list[TargetStatus]:
        """Each target of notifications, with what has not reached it, and why."""
        return alarms.targets()

    @router.post("/alarms/test")
    def test_targets() -> list[TargetTest]:
        """Sends a test through every target, and gives each one's result."""
        return alarms.test_delivery()


def _add_silence_routes(router: APIRouter, alarms: Alarms) -> None:
    @router.get("/silences")
    def list_silences() -> list[Silence]:
        """The silences that are in force."""
        return alarms.silences()

    @router.post("/silences", status_code=201)
    def add_silence(request: SilenceRequest) -> Silence:
        """Holds back notifications for a time. States and history go on as usual."""
        return alarms.silence(request.duration_s, request.rule, request.link, request.comment)

    @router.delete("/silences/{silence_id}", status_code=204)
    def end_silence(silence_id: str) -> None:
        """Ends a silence early. What is still unresolved is then notified."""
        alarms.end_silence(silence_id)


def _add_rule_routes(router: APIRouter, alarms: Alarms) -> None:
    @router.get("/rules")
    def list_rules() -> list[RuleListing]:
        """The default rules, the configuration's and the API's, disabled ones included."""
        return [_listing(alarms, rule, source) for rule, source in alarms.rules()]

    @router.put(
        "/rules/{name}", response_model=RuleListing, responses={422: {"model": RuleRefusal}}
    )
    def put_rule(
        name: str, table: Annotated[dict[str, Any], Body(examples=[_RULE_EXAMPLE])]
    ) -> RuleListing | JSONResponse:
        """Adds a rule or replaces the one of that name, at once and for good. The body has the keys
        of a `[[rules]]` table; a listed rule can be edited and sent back as it is."""
        table = {key: value for key, value in table.items() if key not in _LISTED_ONLY}
        try:
            if table.get("name") not in (None, name):
                raise RuleError(name, {"name": "it differs from the name in the address"})
            rule = parse_host_rule({**table, "name": name})
        except RuleError as error:
            # A key may hold half a surrogate pair, which JSON allows and UTF-8 does not.
            errors = {k.encode(errors="replace").decode(): v for k, v in error.errors.items()}
            return JSONResponse({"detail": str(error), "errors": errors}, 422)
        alarms.put_rule(rule)
        return _listing(alarms, rule, "api")

    @router.delete("/rules/{name}", status_code=204)
    def delete_rule(
        name: str,
        link: Annotated[
            str | None, Query(description="Only this link's version; empty, that for every link")
        ] = None,
    ) -> None:
        """Deletes a rule set through the API. One that it overrode comes back into force."""
        alarms.delete_rule(name, link)


def _listing(alarms: Alarms, rule: Rule, source: RuleOrigin) -> RuleListing:
    warning = alarms.warning_of(rule)
    return RuleListing(
        **rule_to_dict(rule), source=source, description=rule.describe(), warning=warning
    )
