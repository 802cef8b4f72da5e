from django.dispatch import Signal

# Sent with `system` when its past trips or readings change, so that figures drawn from them go.
# It may say more: `since` and `until`, the first and the last date that changed; `reread`, the pks
# of the only stations whose readings now tell something else; and `completed`, the pks of
# stations that got the position or the docks that they lacked.
history_changed = Signal()

# Sent by an audited model with `pairs`: each row that a write changed, as it was and as it is.
rows_changed = Signal()

# Sent with `keep` and `drop` inside a merge, for what names a station without a foreign key.
stations_merging = Signal()
