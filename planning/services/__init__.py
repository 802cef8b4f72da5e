"""Services carry out what users do. These modules are released, and the folders hold parts."""
