from django.dispatch import Signal

# Sent with `system` when its past trips or readings change, so that figures drawn from them go.
# `since` may give the first date that changed.
history_changed = Signal()
