"""One link and its real store, on clocks that a test sets, with no sockets or processes."""

from fademon.monitor.config import Overview, Retention
from fademon.monitor.history.named_runs import NamedRuns
from fademon.monitor.history.queries import Span, select
from fademon.monitor.link_clock import Instant
from fademon.monitor.live.link import Links, Outlets
from fademon.monitor.storage import retention
from fademon.monitor.storage.cover import cover, merge_pieces
from fademon.monitor.storage.schema import Gap
from fademon.monitor.storage.store import HistoryStore
from fademon_protocol import wire
from fademon_protocol.messages import Header, Receiver, TallyMessage
from support.host import stored_rows
from support.tallies import tally_and_trace

MIDNIGHT = 1_800_057_600.0


class Recorder:
    def __init__(self, folder, block_s=0.5, wall_s=MIDNIGHT, **store_options):
        self.folder, self.block_s = folder, block_s
        self.wall_s, self.steady_s = wall_s, 1000.0
        self.judged = []  # the seq and age of each block that the alarms were given
        self.receiver = Receiver()
        self.reboot("first")
        self._open(**store_options)

    def _open(self, **store_options):
        self.store = HistoryStore(self.folder / "history.db", **store_options)
        outlets = Outlets(self._judge, self.store, Overview(), self._clock)
        self.links = Links(outlets, ["board"])
        self.link = self.links.claim("board", "tank")
        self.runs = NamedRuns(self.store, self.links)

    def _clock(self):
        return Instant(self.wall_s, self.steady_s)

    def _judge(self, message, age_s):
        self.judged.append((message.header.seq, age_s))

    def restart_host(self):
        self.store.close()
        self.steady_s = 5.0
        self._open()

    def reboot(self, boot):
        self.boot, self.seq = boot, 0

    def wait(self, seconds):
        self.wall_s += seconds
        self.steady_s += seconds

    def play(self, tallies, slowness=1.0, queued=False):
        """Each arrives as it ends. Above 1, `slowness` makes the board's clock run slow."""
        for tally in tallies:
            self.wait(self.block_s * slowness)
            header = Header("tank", self.boot, self.seq)
            message = TallyMessage(
                header, self.seq, self.block_s, self.receiver, *tally_and_trace(tally)
            )
            self.seq += 1
            self.link.hear(self.boot, message.end_s, queued)
            self.link.sequencer.offer(message, wire.encode_payload(message))

    def tidy(self, **kept):
        self.store.flush()
        while retention.tidy(self.store.path, "tank", Retention(**kept).kept_s()):
            pass

    def selection(self, start=None, end=None, window_s=1e9):
        return select(self.store, Span.of(self.link, window_s, start, end))

    def read(self, start=None, end=None, window_s=1e9):
        """The merged Rollup, and the interval that it covers."""
        merged = merge_pieces(cover(self.selection(start, end, window_s)))
        return merged.rollup, self.link.clock.wall_span(merged.start_us, merged.last.end_us)

    def rows(self, sql):
        self.store.flush()
        return stored_rows(self.folder, sql)

    def gaps(self):
        return [Gap(*row) for row in self.rows("SELECT * FROM gaps ORDER BY start_us")]
