"""What users do. `loading` turns rows into a `Problem`, and `versions` a `Plan` into rows."""
