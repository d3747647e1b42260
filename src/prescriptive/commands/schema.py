"""`prescriptive schema`: print the config's JSON Schema."""

from prescriptive.config.json_schema import schema_text


def schema() -> int:
    print(schema_text(), end="")
    return 0
