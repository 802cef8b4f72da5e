"""The jobs that import. They need both `ingest` and `planning`, which do not know each other."""

from drrp_site import pulls
from drrp_site.setup.imports.runs import sender_of
from drrp_site.setup.imports.uploads import discard_uploads
from ingest import importing
from ingest.errors import ImportCancelled, ImportRefused
from planning.jobs.job import Job
from planning.jobs.runs import RunOutcome
from stations.actors import acting

OPTIONS = ("date_order", "mapping", "encoding", "file_timezone", "dry_run")


def import_files(job: Job) -> RunOutcome:
    run, inputs = job.run, job.run.inputs
    try:
        with acting(lambda: sender_of(run)):
            report = importing.import_files(
                run.system.slug,
                inputs["paths"],
                **{name: inputs[name] for name in OPTIONS if name in inputs},
                user=run.started_by,
                progress=job.report,
                cancelled=job.is_cancelled,
            )
    except ImportRefused as refusal:
        remedy = {"option": refusal.option, "header": refusal.header}
        return RunOutcome(error=str(refusal), result=remedy)
    for warning in report.warnings:
        job.log(warning)
    if report.dry_run:
        return RunOutcome("Checked the files. Nothing was stored.", report.as_json())
    discard_uploads(inputs["paths"])
    return RunOutcome("Imported.", report.as_json(), stored=True)


def pull_files(job: Job) -> RunOutcome:
    source = job.run.system.file_sources.filter(pk=job.run.inputs.get("source")).first()
    if source is None:
        return RunOutcome("The source has been removed.")
    try:
        message = pulls.pull_files(source, job.report, job.is_cancelled, job.log, job.run)
    except ImportCancelled as cancelled:
        return RunOutcome(error=str(cancelled))
    return RunOutcome(message, {"message": message})
