"""The job of an import. It needs both `ingest` and `planning`, which do not know each other."""

from drrp_site.setup.imports.uploads import discard_uploads
from ingest import importing
from ingest.errors import ImportRefused
from planning.jobs.job import Job
from planning.jobs.runs import RunOutcome
from stations.actors import Actor, Via, acting


def import_files(job: Job) -> RunOutcome:
    run, inputs = job.run, job.run.inputs
    try:
        with acting(lambda: Actor(str(run.started_by or "DRRP"), Via.SITE)):
            report = importing.import_files(
                run.system.slug,
                inputs["paths"],
                date_order=inputs.get("date_order"),
                mapping=inputs.get("mapping"),
                encoding=inputs.get("encoding"),
                file_timezone=inputs.get("file_timezone"),
                dry_run=inputs.get("dry_run", False),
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
