"""The host's alarms: stored rules and states, silences and delivery. See docs/alarms.md."""

from fademon.alarms.config import Delivery, RuleTables
from fademon.alarms.records import AlarmEvent, AlarmState, Silence
from fademon.alarms.service import Alarms

__all__ = ["AlarmEvent", "AlarmState", "Alarms", "Delivery", "RuleTables", "Silence"]
