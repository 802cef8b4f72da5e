from django.db import models


class Submission(models.Model):
    """A form that was sent, and the answer that `drrp_site.submissions` gives to its repeats."""

    digest = models.CharField(max_length=64, primary_key=True)
    page = models.CharField(max_length=64, db_index=True)  # a digest of the page's CSRF token
    answer = models.BinaryField(null=True)  # encrypted; none while the form is being carried out
    expires_at = models.DateTimeField(db_index=True)

    def __str__(self) -> str:
        return f"Submission {self.digest[:8]}"
