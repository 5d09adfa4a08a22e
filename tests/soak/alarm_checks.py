"""Checks of what the host's webhook was told, against the journal of faults."""

import math

_SILENCING = ("kill", "freeze", "overrun_ring", "cut_cable", "stall_cable")
_LOSING = ("freeze", "overrun_ring", "reload_fpga", "stall_writer")
_OF_THE_DISK = ("fill_disk", "refuse_writes")
_SILENCE_TOLD_S = 14  # the rule's 10 s, a block, a tick, and a loaded machine
_SHORTEST_SILENCE_S = 5  # a connection may take as long again to come back
_DISK_TOLD_S = 5
_IDLE_WRITE_S = 10  # how often a host with no blocks writes, and so could notice
_LOSS_TOLD_S = 15
_RECOVERY_S = 6


def each_outage_is_told(evidence, figures):
    journal = evidence.journal
    host_away = _spans(journal, "host", ("kill", "freeze"))

    def was_told(rules, link, start_s, end_s):
        figures.add(f"outages that had to be told: {rules[0]}", 1)
        spans = (span for rule in rules for span in _believed(journal, rule, link))
        return _overlaps(spans, start_s, end_s)

    for link in evidence.links:
        name = link.name
        for start_s, end_s in _less(_joined(_spans(journal, name, _SILENCING)), host_away):
            due_s = start_s + _SILENCE_TOLD_S
            if due_s < end_s and not was_told(["board-silent"], name, start_s, due_s):
                yield f"{name} was out for {end_s - start_s:.0f} s, and nobody was told"
        others = host_away + _spans(journal, name, ("kill", "cut_cable", "stall_cable", "freeze"))
        for start_s, end_s in _spans(
            journal, name, ("overrun_ring", "reload_fpga", "stall_writer")
        ):
            due_s = end_s + _LOSS_TOLD_S
            is_alone = not _overlaps(others, start_s - _LOSS_TOLD_S, due_s)
            if is_alone and not was_told(["lost-samples", "board-silent"], name, start_s, due_s):
                yield f"{name} lost samples, and nobody was told"
    for start_s, end_s in _spans(journal, "host", ("refuse_writes",)):
        due_s = start_s + _DISK_TOLD_S
        outages = (_spans(journal, link.name, _SILENCING) for link in evidence.links)
        if all(_overlaps(spans, start_s, due_s) for spans in outages):
            due_s += _IDLE_WRITE_S
        must = due_s < end_s and not _overlaps(host_away, start_s, due_s)
        if must and not was_told(["disk-full"], "", start_s, due_s):
            yield f"the disk refused for {end_s - start_s:.0f} s, and nobody was told"


def nothing_else_is_told(evidence, figures):
    journal = evidence.journal
    for told in _notifications(journal):
        if told.event != "resolved":
            figures.add(f"told: {told.rule}", 1)
            if not _has_cause(journal, told):
                yield f"{told.rule} on {told.name!r} was told at {told.at_s:.0f} s, for no cause"


def each_alarm_is_told_once_and_ends(evidence, figures):
    """A host that is killed while it cannot write forgets what it has told meanwhile."""
    journal = evidence.journal
    kills_s = [began_s for began_s, _ in _spans(journal, "host", ("kill",))]
    unwritable = _joined(_spans(journal, "host", _OF_THE_DISK), _DISK_TOLD_S)
    forgotten = [(a, s) for a, b in unwritable for s in kills_s if a <= s <= b + _DISK_TOLD_S]
    is_raised = {}  # None where the host cannot know
    for told in _notifications(journal):
        alarm = told.rule, told.name
        if is_raised.get(alarm, False) not in (None, told.event == "resolved"):
            yield f"{alarm} was told as {told.event} out of turn, at {told.at_s:.0f} s"
        is_raised[alarm] = told.event == "fired"
        if _overlaps(forgotten, told.at_s, told.at_s):
            figures.add("notifications that a killed host could not store", 1)
            is_raised[alarm] = None
    for alarm in filter(is_raised.get, is_raised):
        yield f"{alarm} was never told as resolved"


def _has_cause(journal, told):
    host_away = _spans(journal, "host", ("kill", "freeze"))
    silences = _spans(journal, told.name, _SILENCING)
    # Word of a cause may have been held up for as long as other faults ran into each other.
    delays = _joined(host_away + silences, _RECOVERY_S)
    since_s = min([told.at_s, *(a for a, b in delays if a <= told.at_s <= b + _LOSS_TOLD_S)])
    if told.rule == "board-silent":
        is_long = told.at_s - since_s >= _SHORTEST_SILENCE_S
        return is_long and _overlaps(silences, told.at_s - _RECOVERY_S, told.at_s)
    if told.rule == "lost-samples":
        return _overlaps(_spans(journal, told.name, _LOSING), since_s - _LOSS_TOLD_S, told.at_s)
    if told.rule == "disk-full":
        return _overlaps(_spans(journal, "host", _OF_THE_DISK), since_s - _DISK_TOLD_S, told.at_s)
    return False


def _notifications(journal):
    """Up to the end of the run. A repeat with the same id is no new one."""
    first = {}
    for told in journal.of("told"):
        if told.at_s <= journal.of("calm")[0].at_s:
            first.setdefault(told.id, told)
    return list(first.values())


def _believed(journal, rule, link):
    """The spans in which the webhook's last word was that the alarm is raised."""
    own = [told for told in _notifications(journal) if (told.rule, told.name) == (rule, link)]
    ends_s = [*(told.at_s for told in own[1:]), math.inf]
    return [
        (told.at_s, end_s if told.event == "fired" else told.at_s)
        for told, end_s in zip(own, ends_s, strict=False)
        if told.event != "resolved"
    ]


def _spans(journal, name, kinds):
    return [(each.began_s, each.at_s) for each in journal.of("fault", name) if each.fault in kinds]


def _overlaps(spans, start_s, end_s):
    return any(first_s <= end_s and start_s <= last_s for first_s, last_s in spans)


def _joined(spans, across_s=0):
    joined = []
    for start_s, end_s in sorted(spans):
        if joined and start_s <= joined[-1][1] + across_s:
            joined[-1] = (joined[-1][0], max(joined[-1][1], end_s))
        else:
            joined.append((start_s, end_s))
    return joined


def _less(spans, holes):
    for start_s, end_s in spans:
        for hole_start_s, hole_end_s in sorted(holes):
            if hole_start_s < end_s and start_s < hole_end_s:
                yield start_s, hole_start_s
                start_s = hole_end_s
        yield start_s, end_s


CHECKS = (each_outage_is_told, nothing_else_is_told, each_alarm_is_told_once_and_ends)
