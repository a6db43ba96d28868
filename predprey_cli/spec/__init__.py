"""Reading and checking what users type: YAML, schemas and expressions."""
