from typing import Any

from django.core.management import BaseCommand, CommandError

from drrp_site import catalogues


class Command(BaseCommand):
    help = "In a checkout: add new strings to each language's .po file, and compile it."

    def handle(self, *args: Any, **options: Any) -> None:
        strings = catalogues.strings_in_use()
        faults = []
        for language in catalogues.languages():
            translated = catalogues.catalogue(language, strings)
            catalogues.store(language, translated)
            faults += [f"{language}: {fault}" for fault in catalogues.faults(translated)]
        if faults:
            remedy = f"Fix these in {catalogues.LOCALE}, and run this command again."
            raise CommandError("\n".join([*faults, remedy]))
        self.stdout.write(f"All {len(strings)} strings are translated and compiled.")
