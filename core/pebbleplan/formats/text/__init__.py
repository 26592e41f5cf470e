"""Text and documents, whatever they describe: encodings, tables, JSON, msgpack and YAML."""
