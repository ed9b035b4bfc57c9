"""Turns saved results into a report, and into the generated parts of docs/performance.md."""
import re

from bench.workbench import ROOT, Failure, Part, Workbench, say


def splice(page: str, name: str, section: str) -> str:
    """Replaces what stands between a section's two markers."""
    start, end = f"<!-- bench:{name} -->", f"<!-- /bench:{name} -->"
    page, count = re.subn(f"{re.escape(start)}.*?{re.escape(end)}",
                          lambda _: f"{start}\n\n{section}\n\n{end}", page, flags=re.DOTALL)
    if count != 1:
        raise Failure(f"docs/performance.md must have {start} and {end} once")
    return page


def gather(bench: Workbench, parts: dict[str, Part]) -> dict[str, str]:
    sections, machines = {}, set()
    for name, part in parts.items():
        if results := bench.load(name):
            machines.add(results["machine"])
            sections.update(part.report(results))
        else:
            say(f"{name} has no saved results")
    if not machines:
        raise Failure("there is nothing to report")
    return {"hardware": f"Measured on: {'; '.join(sorted(machines))}.", **sections}


def publish(bench: Workbench, parts: dict[str, Part]) -> None:
    sections = gather(bench, parts)
    pictures = {name: sections.pop(name) for name in list(sections) if name.endswith(".svg")}
    text = "\n".join(f"## {name}\n\n{section}\n" for name, section in sections.items())
    for name, content in {"report.md": text, **pictures}.items():
        (bench.directory / name).write_text(content, encoding="utf-8")
    print(text)
    say(f"The report, raw results and logs are in {bench.directory}")
    if bench.options.write_docs:
        page = (ROOT / "docs/performance.md").read_text(encoding="utf-8")
        for name, section in sections.items():
            page = splice(page, name, section)
        for name, content in {"performance.md": page, **pictures}.items():
            (ROOT / "docs" / name).write_text(content, encoding="utf-8")
