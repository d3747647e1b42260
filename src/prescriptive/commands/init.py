"""`prescriptive init`: start a project."""

from pathlib import Path

from prescriptive.errors import InputError

IGNORED = "# Patient-level data never enter git.\n*\n"


def init(folder: Path) -> int:
    config = folder / "config.yaml"
    if config.exists():
        raise InputError(f"{config} already exists, and is left as it is. Name another folder.")
    (folder / "data/raw").mkdir(parents=True, exist_ok=True)
    if not (folder / "data/.gitignore").exists():
        (folder / "data/.gitignore").write_text(IGNORED)
    config.write_bytes(Path(__file__).with_name("starter.yaml").read_bytes())
    print(f"Wrote {config}. In that folder, run: prescriptive run --cores 8")
    return 0
