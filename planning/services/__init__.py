"""What users do. These modules are the released ways in, and the folders hold their parts."""
