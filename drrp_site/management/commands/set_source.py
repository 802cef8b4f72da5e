from argparse import ArgumentParser, BooleanOptionalAction
from typing import Any

from django.core.management import CommandError
from django.db import transaction

from drrp_site.setup.imports.source_forms import form_for
from ingest.models import FileSource
from ingest.pulling import periods
from ingest.pulling.owed import note_owed_files
from stations import clock
from stations.commands import SystemCommand, find_system
from stations.plurals import counted

# Each option, with the form's field that it fills, what stands for its value, and its help.
OPTIONS = {
    "--url": ("url", "URL", "with a date such as {YYYY-MM-DD} or {YYYYMM}, and perhaps {key}"),
    "--secret": ("secret", "TEXT", "replaces {key}, or else is sent in a header"),
    "--header": ("header", "NAME", "that carries the secret; by default Authorization"),
    "--folder": ("folder", "PATH", "in place of an address"),
    "--file-names": ("file_names", "PATTERN", "in the folder, like *.csv or {YYYYMMDD}.zip"),
    "--first-date": ("first_date", "DATE", "by default the latest that is due"),
    "--time": ("time", "HH:MM", "when a file is due, in the system's zone; by default 04:00"),
    "--delay-days": ("delay_days", "N", "after the day or month's end; by default 1"),
    "--quiet-hours": ("quiet_hours", "N", "without a new file until staff are told; by default 30"),
    "--date-order": ("date_order", "ORDER", "dmy, mdy or ymd"),
    "--encoding": ("encoding", "NAME", "of files that are not Unicode"),
    "--file-timezone": ("file_timezone", "TZ", "of times without an offset, if not the system's"),
}


class Command(SystemCommand):
    help = (
        "Add or change a source of files, which `drrp serve` fetches on schedule. "
        "Options that are left out keep their values."
    )

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name", metavar="NAME", help="the source's name")
        for option, (field, value, text) in OPTIONS.items():
            parser.add_argument(option, dest=field, metavar=value, help=text)
        parser.add_argument(
            "--map", action="append", metavar="FIELD=COLUMN", help="name a column; may be repeated"
        )
        parser.add_argument("--paused", action=BooleanOptionalAction, help="fetch only when asked")
        parser.add_argument("--remove", action="store_true", help="what it imported stays")

    def handle(self, *args: Any, **options: Any) -> None:
        system, name = find_system(options["system"]), options["name"].strip()
        with transaction.atomic():
            source = system.file_sources.select_for_update().filter(name=name).first()
            if not options["remove"]:
                source = _saved(source or FileSource(system=system, name=name), options)
            elif source:
                source.delete()
            else:
                raise CommandError(f"{system} has no source “{name}”.")
        removed = "The source is removed. What it has imported stays."
        self.stdout.write(removed if options["remove"] else _outlook(source))


def _saved(source: FileSource, options: dict[str, Any]) -> FileSource:
    form_class = form_for(source, is_folder=not source.pk and options["folder"] is not None)
    blank = form_class(instance=source)
    values = {field.name: field.value() for field in blank}
    for option, (field, _, _) in OPTIONS.items():
        if options[field] is not None:
            if field not in values:
                kind = "a folder" if "folder" in values else "an address"
                raise CommandError(f"{option} does not apply to a source that is {kind}.")
            values[field] = options[field]
    if not (values.get("url") or values.get("folder")):
        raise CommandError("Give the source's --url or --folder.")
    if options["map"] is not None:
        values["mapping"] = "\n".join(options["map"])
    if options["paused"] is not None:
        values["enabled"] = not options["paused"]
    form = form_class(values | {"forget_secret": options["secret"] == ""}, instance=source)
    if not form.is_valid():
        names = {field: option for option, (field, _, _) in OPTIONS.items()} | {"mapping": "--map"}
        faults = (
            f"{names.get(f, 'NAME')}: {' '.join(map(str, e))}" for f, e in form.errors.items()
        )
        raise CommandError("\n".join(faults))
    return form.save()


def _outlook(source: FileSource) -> str:
    note_owed_files(source, clock.now())
    due = source.pulls.filter(due_at__isnull=False).count()
    sentences = ["The source is set." if source.enabled else "The source is set, and paused."]
    if due:
        waiting = counted(due, "file is", "files are")
        sentences.append(f"{waiting} due, which `drrp fetch_files` fetches at once.")
    if at := periods.next_due(source, clock.now()):
        sentences.append(
            f"The next is due on {at.astimezone(source.system.zone):%Y-%m-%d at %H:%M}."
        )
    return " ".join([*sentences, source.error]).strip()
