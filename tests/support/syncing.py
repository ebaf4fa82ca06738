"""Syncs with the services' own decisions in this process."""

from shopfleet.reading import ReadOptions, read_book
from shopfleet.reading.exported import Export
from shopfleet.remote.syncing import SyncCommands, SyncOptions
from shopfleet_shared.messages.commands import COMMAND
from tests.support.works import Works


class SyncedWorks(Works):
    def sync(self, path, reading=None, **options):
        """Returns the receipts by id. The file counts as saved just now, unless `saved_at` says otherwise."""
        export = Export.of_book(read_book(path, ReadOptions(purpose="sync", **reading or {})))
        draft = SyncCommands(self.ledger, export, SyncOptions(**{"saved_at": self.instant} | options))
        sent = [it.model_copy(update={"is_last": it is draft.commands[-1]}) for it in draft.commands]
        self.send(*(COMMAND.validate_python(_as_sent(it)) for it in sent))
        answers = {event.request: event for event in self.events}
        receipts = dict(draft.receipts)
        for number, command in enumerate(sent):
            receipts[command.id] = receipts[command.id].answered(answers[f"0-{number}"])
        return receipts


def _as_sent(command):
    return {"type": command.type} | command.model_dump(mode="json", exclude_defaults=True)
