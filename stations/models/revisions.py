from django.db import models

from .system import System


class RevisionPart(models.Model):
    """One part of a system's revision number, which `stations.revisions` reads and raises."""

    system = models.ForeignKey(System, models.CASCADE, related_name="+", db_index=False)
    part = models.BigIntegerField()
    number = models.BigIntegerField()

    class Meta:
        constraints = [
            models.UniqueConstraint(name="revision_part_unique", fields=["system", "part"])
        ]

    def __str__(self) -> str:
        return f"Part {self.part} of the revision of {self.system}"
