from django.dispatch import Signal

# Sent with `system` when its past trips or readings change, so that figures drawn from them go.
# `since` and `until` may give the first and the last date that changed.
history_changed = Signal()

# Sent with `keep` and `drop` inside a merge, for what names a station without a foreign key.
stations_merging = Signal()
