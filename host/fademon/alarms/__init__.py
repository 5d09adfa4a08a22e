"""The host's alarms: rules, states, silences and delivery. See docs/reference/alarms.md."""

from fademon.alarms.config import Delivery, RuleTables
from fademon.alarms.service import Alarms
from fademon.alarms.views import AlarmEvent, AlarmState, FollowedBoard, Silence

__all__ = [
    "AlarmEvent",
    "AlarmState",
    "Alarms",
    "Delivery",
    "FollowedBoard",
    "RuleTables",
    "Silence",
]
